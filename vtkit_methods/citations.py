"""The publications behind the methods and models, as a user would cite them."""

SIEBEL = (
    'O. F. Siebel, M. C. Schneider and C. Galup-Montoro, "MOSFET threshold voltage: Definition, '
    'extraction, and some applications", Microelectronics Journal 43(5), 329-336, 2012, '
    "doi:10.1016/j.mejo.2012.01.004"
)
LOKE = (
    "A. L. S. Loke, Z.-Y. Wu, R. Moallemi, C. D. Cabler, C. O. Lackey, T. T. Wee and B. A. Doyle, "
    '"Constant-Current Threshold Voltage Extraction in HSPICE for Nanoscale CMOS Analog Design"'
)
WAN = (
    'J. Wan and H. G. Kerkhoff, "New Drain Current Model for Nano-Meter MOS Transistors On-Chip '
    'Threshold Voltage Test"'
)
CHENG = "Y.-H. Cheng (ON Semiconductor), slides on threshold voltage extraction techniques"
# Slides are hard for a reader to find, so the classical methods also name the usual review.
CLASSICAL = (
    f"{CHENG}; see also A. Ortiz-Conde, F. J. García Sánchez, J. J. Liou, A. Cerdeira, M. Estrada "
    'and Y. Yue, "A review of recent MOSFET threshold voltage extraction methods", '
    "Microelectronics Reliability 42(4-5), 583-596, 2002, doi:10.1016/S0026-2714(02)00027-6"
)
