//! Takes the first NVRTC that suits the driver and the card.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::library::Nvrtc;
use super::search::candidates;
use crate::Error;
use crate::cuda::error::CudaError;

const LEAST_MAJOR: u32 = 12;

type Version = (u32, u32);

impl Nvrtc {
    /// One that compiles for a compute capability, such as 80, and whose results a driver of that
    /// CUDA version can load. One that knows the card comes before one that leaves it to the driver.
    pub fn find(driver: Option<Version>, capability: u32) -> Result<&'static Self, Error> {
        type Chosen = BTreeMap<(Option<Version>, u32), &'static Nvrtc>;
        static CHOSEN: Mutex<Chosen> = Mutex::new(BTreeMap::new());
        let mut chosen = CHOSEN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = chosen.get(&(driver, capability)) {
            return Ok(known);
        }
        let found = Box::leak(Box::new(choose(driver, capability)?));
        chosen.insert((driver, capability), found);
        Ok(found)
    }

    fn check(&self, driver: Option<Version>, capability: u32) -> Result<(), String> {
        let (major, minor) = self.version;
        let refuse = |why: &str| Err(format!("it is version {major}.{minor}, {why}"));
        // A driver loads machine code up to its own major version, and text up to its minor one.
        let needed =
            if self.architectures.contains(&capability) { (major, 0) } else { self.version };
        if major < LEAST_MAJOR {
            return refuse("and 12.0 is needed");
        }
        if let Some((major, minor)) = driver.filter(|&driver| driver < needed) {
            return refuse(&format!("and the driver supports CUDA {major}.{minor}"));
        }
        if self.target(capability).is_none() {
            return refuse(&format!("which has dropped sm_{capability}"));
        }
        match self.compile("", capability) {
            Ok(_) => Ok(()),
            Err(_) => refuse("and cannot compile; its libnvrtc-builtins may be missing"),
        }
    }
}

fn choose(driver: Option<Version>, capability: u32) -> Result<Nvrtc, CudaError> {
    let (mut second_best, mut passed_over) = (None, Vec::new());
    for name in candidates() {
        let Some(opened) = Nvrtc::open(&name) else { continue };
        let path = opened.as_ref().map_or(name, |nvrtc| nvrtc.path.clone());
        match opened.and_then(|nvrtc| nvrtc.check(driver, capability).map(|()| nvrtc)) {
            Ok(nvrtc) if nvrtc.architectures.contains(&capability) => return Ok(nvrtc),
            Ok(nvrtc) => second_best = second_best.or(Some(nvrtc)),
            Err(why) => {
                let line = format!("{}: {why}", path.display());
                passed_over.extend((!passed_over.contains(&line)).then_some(line));
            }
        }
    }
    second_best.ok_or(CudaError::NoCompiler { passed_over })
}
