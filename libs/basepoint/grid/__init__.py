"""The DC network: shift factors and outage screening."""
