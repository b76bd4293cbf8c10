"""`rotating4` (docs/rotating.md): fourth-order exponential collocation in two frames that rotate at ±mc².

    Φ = exp(−iV₀t) (exp(−imc²t) Ψ₊ + exp(+imc²t) Ψ₋),        i ∂t Ψ± = (T ∓ mc²) Ψ± + F±

Both Ψ are slow, so the steps need not resolve mc². A step predicts the forces at its middle and its end from those of
the step before, and then corrects them in turn, twice. Each correction is a *stage*: Ψ± at a node, and F± from them.
"""
