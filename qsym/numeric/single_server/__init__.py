"""One server with Poisson arrivals and general services, in floats."""
