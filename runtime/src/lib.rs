//! Runs Hyphen's plans on encrypted data.
