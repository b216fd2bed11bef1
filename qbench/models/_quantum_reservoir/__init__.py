"""The quantum reservoir: its options, its Ising Hamiltonian or the user's circuit, and its exact simulation."""
