//! The headers of keys, queries and answers as version 1 stores them. These types never change.

use hyphen_plans::file::v1::{Only, ParamSpec, Ring};
use hyphen_plans::file::{Header, Version};

use super::{headers, manifest};

hyphen_plans::frozen! {
    struct KeyHeader for headers::KeyHeader {
        key_set: [u8; 16],
        params: Only<ParamSpec>;
        version = Version::V1,
    }

    struct PublicKeyHeader for headers::PublicKeyHeader { key: KeyHeader, level: u8; ring = 0 }

    struct EvalKeysHeader for headers::EvalKeysHeader {
        key_set: [u8; 16],
        rings: Only<Ring>;
        version = Version::V1,
    }

    struct BatchHeader for headers::BatchHeader {
        key_set: [u8; 16],
        params: Only<ParamSpec>,
        client: [u8; 32],
        seeded: bool,
        manifest: Manifest;
        inputs = None,
        version = Version::V1,
    }

    enum Manifest for manifest::Manifest {
        Sealed { nonce: [u8; 32], bytes: Vec<u8>, tag: [u8; 32] },
        Positions(encrypted: Vec<bool>),
    }
}

impl Header for headers::KeyHeader {
    type V1 = KeyHeader;
}

impl Header for headers::PublicKeyHeader {
    type V1 = PublicKeyHeader;
}

impl Header for headers::EvalKeysHeader {
    type V1 = EvalKeysHeader;
}

impl Header for headers::BatchHeader {
    type V1 = BatchHeader;
}
