"""From a meter file to the contract that an energy manager should ask for."""
