//! Hyphen's plans: programs of homomorphic instructions.
