//! Links the system's HDF5 into the programs, where the system has it as an archive.
//!
//! A study starts four programs for each level. The shared HDF5 of a distribution may load thirty more libraries for its
//! network drivers, which takes longer than a small level does. From the archive the linker takes only what is used.

use std::env::var_os;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A linker script that stands for the archive and for the libraries that it was built with.
fn script(folder: &Path) -> Option<String> {
    let archive = Some(folder.join("libhdf5.a")).filter(|archive| archive.is_file())?;
    let settings = fs::read_to_string(folder.join("libhdf5.settings")).ok()?;
    let extra = settings.lines().find_map(|line| line.trim().strip_prefix("Extra libraries:"))?;
    println!("cargo::rerun-if-changed={}", archive.display());
    Some(format!("INPUT(\"{}\" AS_NEEDED({extra}))\n", archive.display()))
}

/// Whether a small program links with the script in this folder. An archive may lack position-independent code.
fn links(folder: &Path) -> bool {
    let source = folder.join("probe.c");
    let compile = || {
        let mut compiler = Command::new(var_os("CC").unwrap_or("cc".into()));
        compiler.arg(&source).args(["-fPIE", "-pie", "-lhdf5", "-L"]).arg(folder);
        compiler.arg("-o").arg(folder.join("probe")).output()
    };
    fs::write(&source, "int H5open(void);\nint main(void) { return H5open(); }\n")
        .and_then(|()| compile())
        .is_ok_and(|output| output.status.success())
}

/// The folder from which the linker is to take HDF5. None leaves it the shared one.
fn prepare() -> Option<PathBuf> {
    let library = pkg_config::Config::new().cargo_metadata(false).probe("hdf5").ok()?;
    let (script, folder) =
        (library.link_paths.iter().find_map(|folder| script(folder))?, PathBuf::from(var_os("OUT_DIR")?));
    fs::write(folder.join("libhdf5.so"), script).ok()?;
    links(&folder).then_some(folder)
}

fn main() {
    const CHOICES: [&str; 2] = ["HDF5_DIR", "SLACKWATER_SHARED_HDF5"];
    println!("cargo::rerun-if-changed=build.rs");
    CHOICES.iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    let is_chosen =
        CHOICES.into_iter().chain(["CARGO_FEATURE_BUNDLED_HDF5"]).any(|name| var_os(name).is_some());
    if let Some(folder) = (cfg!(target_os = "linux") && !is_chosen).then(prepare).flatten() {
        println!("cargo::rustc-link-search=native={}", folder.display());
    }
}
