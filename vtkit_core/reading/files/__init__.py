"""Which paths are data, what is said of each, and reading them one by one."""
