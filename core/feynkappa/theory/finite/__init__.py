"""The Callan–Symanzik form: RG functions of φ⁴ theory from integrals that are finite in D ≤ 4."""
