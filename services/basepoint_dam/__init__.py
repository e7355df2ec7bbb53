"""The Day-Ahead Market (4.5.1) and the SASM that follows an aborted one."""
