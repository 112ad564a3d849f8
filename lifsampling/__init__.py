"""Sample Boltzmann distributions with networks of leaky integrate-and-fire neurons."""
