"""The model `phase-amplitude`: each oscillator is a phase φ and a deviation r from its own orbit.

    dφ/dt = ω + N r + Σ A(ψ)        dr/dt = −2 Γ_p r + Σ B(ψ)

ψ is its phase less that of a partner or of a source. `orbits` gives ω, N and Γ_p, `averaging` gives
A and B and foretells their error, and `network` integrates any number of such oscillators.
"""
