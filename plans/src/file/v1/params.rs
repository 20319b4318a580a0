//! Parameters and key needs, which the headers of keys hold too.

crate::frozen! {
    struct ParamSpec for hyphen_kernels::ParamSpec {
        log_n: u8,
        top_level: u8,
        special: u8,
        bootstrap: Option<BootstrapSpec>,
        insecure: bool,
    }

    struct BootstrapSpec for hyphen_kernels::BootstrapSpec { output_level: u8, special: u8 }

    struct KeyNeeds for hyphen_kernels::KeyNeeds {
        rotations: std::collections::BTreeMap<u32, u8>,
        relinearization: Option<u8>,
        bootstraps: std::collections::BTreeMap<u8, u8>;
        conjugation = None,
        changes_from = Default::default(),
    }

    struct Ring for hyphen_kernels::Ring { params: ParamSpec, keys: KeyNeeds }
}
