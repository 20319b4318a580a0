//! Reads images, arrays and label files for Hyphen.
