//! The places where NVRTC may be, in the order in which they are tried.

use std::env;
use std::path::{Path, PathBuf};

use super::library::file_of;

const VERSIONED: [&str; 2] = ["libnvrtc.so.13", "libnvrtc.so.12"];
/// It may be of any age, or a stub.
const UNVERSIONED: [&str; 1] = ["libnvrtc.so"];

/// Files that exist, and bare names for the loader to look up.
pub(super) fn candidates() -> Vec<PathBuf> {
    if let Some(chosen) = env::var_os("HYPHEN_NVRTC").filter(|path| !path.is_empty()) {
        return std::path::absolute(chosen).into_iter().collect();
    }
    // The loader stops at the first file of a name, so its folders are also tried one by one.
    let first = listed("LD_LIBRARY_PATH");
    let later = [python_folders(), toolkit_folders()].concat();
    let mut all = Vec::new();
    for names in [&VERSIONED[..], &UNVERSIONED] {
        let bare = names.iter().map(PathBuf::from);
        for path in files(&first, names).chain(bare).chain(files(&later, names)) {
            if !all.contains(&path) {
                all.push(path);
            }
        }
    }
    all
}

fn files(folders: &[PathBuf], names: &[&str]) -> impl Iterator<Item = PathBuf> {
    let all = folders.iter().flat_map(move |folder| names.iter().map(|name| folder.join(name)));
    all.filter(|path| path.is_file())
}

/// Where pip puts NVIDIA's libraries: `nvidia/cu13/lib`, and `nvidia/cuda_nvrtc/lib` for CUDA 12.
fn python_folders() -> Vec<PathBuf> {
    // In the wheel, this code is `site-packages/hyphen/_native.abi3.so`.
    let extension = file_of(python_folders as *const ()).filter(|path| is_named(path, "_native"));
    let mut sites =
        Vec::from_iter(extension.and_then(|path| Some(path.parent()?.parent()?.into())));
    sites.extend(listed("PYTHONPATH"));
    for prefix in python_prefixes() {
        for python in children(&prefix.join("lib"), "python3") {
            sites.extend(["site-packages", "dist-packages"].map(|name| python.join(name)));
        }
    }
    let packages = sites.iter().flat_map(|site| children(&site.join("nvidia"), "cu"));
    packages.map(|package| package.join("lib")).collect()
}

/// That of the running program, those of the active environments, and then the user's.
fn python_prefixes() -> Vec<PathBuf> {
    // An environment's Python is a link, which only the name that it was started by still shows.
    let started = env::args_os().next().map(PathBuf::from).filter(|path| path.is_absolute());
    let running = started.into_iter().chain(env::current_exe().ok());
    let on_path = listed("PATH").into_iter().map(|bin| bin.join("python3")).find(|x| x.is_file());
    let prefix = |program: PathBuf| {
        Some(program.parent().filter(|folder| folder.ends_with("bin"))?.parent()?.to_owned())
    };
    let mut prefixes: Vec<_> = running.filter_map(prefix).collect();
    prefixes.extend([listed("VIRTUAL_ENV"), listed("CONDA_PREFIX")].concat());
    prefixes.extend(on_path.and_then(prefix));
    prefixes.extend(listed("HOME").iter().map(|home| home.join(".local")));
    prefixes.push("/usr/local".into());
    prefixes
}

fn toolkit_folders() -> Vec<PathBuf> {
    let mut roots = ["CONDA_PREFIX", "CUDA_HOME", "CUDA_PATH"].map(listed).concat();
    roots.extend(children(Path::new("/usr/local"), "cuda"));
    roots.push("/opt/cuda".into());
    roots.iter().flat_map(|root| ["lib64", "lib"].map(|name| root.join(name))).collect()
}

/// A variable's absolute paths. A relative one would load code from wherever the user stands.
fn listed(variable: &str) -> Vec<PathBuf> {
    let value = env::var_os(variable).unwrap_or_default();
    env::split_paths(&value).filter(|path| path.is_absolute()).collect()
}

/// The entries whose names start with `start`, sorted.
fn children(folder: &Path, start: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<_> = entries.filter(|path| is_named(path, start)).collect();
    paths.sort();
    paths
}

fn is_named(path: &Path, start: &str) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(start.as_bytes()))
}
