//! Running make in a study's folder, so that it cannot outlive the study.

use slackwater_error::{Error, Result};
use slackwater_folder::Held;
use std::ffi::OsString;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// The make variables that name the stages.
pub const STAGES: [&str; 4] = ["FORWARD", "DUAL", "ESTIMATE", "ADAPT"];
/// A stage whose computation fails creates the file that this variable names. Its exit status would not tell that
/// from a full disk.
pub const FAILURE_FILE: &str = "SLACKWATER_FAILURE_FILE";
/// One of our own stages writes this there if its input is at fault. It then needs no shell to keep its status.
pub const BAD_INPUT: &str = "input";

/// A path as one word of a recipe.
pub fn quoted(path: &Path) -> String {
    format!("'{}'", path.to_string_lossy().replace('\'', r"'\''").replace('$', "$$"))
}

/// make runs in the study's folder, so the paths in a user's command are made absolute.
fn anchored(command: &str) -> String {
    let absolute =
        |word: &str| std::path::absolute(word).ok().filter(|path| path.is_file()).map(|path| quoted(&path));
    let word = |word: &str| absolute(word).unwrap_or_else(|| word.into());
    absolute(command).unwrap_or_else(|| command.split(' ').map(word).collect::<Vec<_>>().join(" "))
}

/// The swaps that the environment asks for. Names such as `ADAPT` have other uses, so a value counts only if it is
/// the path of a program, or a program followed by the path of a file.
pub fn swaps_in_environment() -> Vec<(String, String)> {
    let is_program = |path: &Path| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let is_on_path = |name: &str| {
        std::env::var_os("PATH")
            .is_some_and(|all| std::env::split_paths(&all).any(|folder| is_program(&folder.join(name))))
    };
    let is_command = |value: &String| {
        let (first, rest) = value.split_once(' ').unwrap_or((value, ""));
        [value, first].iter().any(|word| word.contains('/') && is_program(Path::new(word)))
            || is_on_path(first) && rest.split(' ').any(|word| Path::new(word).is_file())
    };
    STAGES
        .iter()
        .filter_map(|stage| Some((stage.to_string(), std::env::var(stage).ok().filter(is_command)?)))
        .collect()
}

/// The folder of the programs with its last slash, as a word of a recipe. It is empty if they are not beside this one.
pub fn programs() -> String {
    let folder = std::env::current_exe().ok().and_then(|own| Some(own.parent()?.join("")));
    let is_complete =
        |folder: &std::path::PathBuf| STAGES.iter().all(|stage| folder.join(stage.to_lowercase()).is_file());
    folder.filter(is_complete).map(|folder| quoted(&folder)).unwrap_or_default()
}

/// A shell that leads the process group of make and the stages, and ends that group when its input closes unannounced.
/// So they end with the study whatever signal it gets, even one that it cannot catch.
struct Watchdog(Child);

impl Watchdog {
    fn start() -> std::io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "read -r done || { trap '' TERM; kill -TERM 0; sleep 2; kill -KILL 0; }"]);
        shell
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map(Self)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some(mut input) = self.0.stdin.take() {
            writeln!(input).ok();
        }
        self.0.wait().ok();
    }
}

/// How a study calls make.
#[derive(Default)]
pub struct Call {
    pub swaps: Vec<(String, String)>,
    /// The flags and variables of a make that has called the study.
    pub flags: String,
    /// What a stage of the user's own is to find in its environment, though this program has removed it from its own.
    pub environment: Vec<(&'static str, OsString)>,
    /// Whether each level gets a line, and the user's own stages are heard.
    pub verbose: bool,
}

/// The `MAKEFLAGS` of the make that has called this program, without its jobs: the stages depend on each other anyway.
pub fn inherited_flags() -> String {
    let all = std::env::var("MAKEFLAGS").unwrap_or_default();
    let (flags, variables) = all.split_at(all.find("-- ").unwrap_or(all.len()));
    let kept = flags.split(' ').filter(|flag| !flag.starts_with("-j") && !flag.starts_with("--jobserver"));
    kept.chain([variables]).collect::<Vec<_>>().join(" ")
}

pub struct Make<'a> {
    held: &'a Held,
    call: &'a Call,
    makefile: &'a Path,
    problem: &'a Path,
    watchdog: Watchdog,
}

impl<'a> Make<'a> {
    /// The two paths are relative to the folder.
    pub fn new(held: &'a Held, call: &'a Call, makefile: &'a Path, problem: &'a Path) -> Result<Self> {
        let watchdog = Watchdog::start().map_err(|cause| Error::system(format!("cannot run sh: {cause}")))?;
        Ok(Self { held, call, makefile, problem, watchdog })
    }

    pub fn is_verbose(&self) -> bool {
        self.call.verbose
    }

    /// Makes the files of one level.
    pub fn level(&self, number: usize) -> Result<()> {
        let Self { held, call, .. } = self;
        let [status_file, failure_file] = ["status", "failure"].map(|name| held.stamp_file(name));
        for file in [&status_file, &failure_file] {
            std::fs::remove_file(file).ok();
        }
        // This spares make a process.
        std::fs::create_dir(held.folder.level(number).path).ok();
        let mut make = Command::new("make");
        make.current_dir(&held.folder.0)
            .args(["--silent", "--no-print-directory", "--no-builtin-rules", "-f"])
            .arg(self.makefile);
        make.args([
            format!("level-{number}/estimate.h5"),
            format!("LEVEL={number}"),
            format!("SLACKWATER_BIN={}", programs()),
        ]);
        make.args(number.checked_sub(1).map(|before| format!("SLACKWATER_BEFORE={before}")));
        make.arg(format!("SLACKWATER_PROBLEM={}", self.problem.display()));
        make.args(call.swaps.iter().map(|(stage, command)| format!("{stage}={}", anchored(command))));
        for variable in ["MAKELEVEL", "MAKEFILES", "GNUMAKEFLAGS", "MFLAGS"] {
            make.env_remove(variable);
        }
        make.env("MAKEFLAGS", &call.flags).envs(call.environment.iter().cloned());
        make.stdout(if call.verbose { Stdio::inherit() } else { Stdio::null() })
            .process_group(self.watchdog.0.id() as i32);
        let status = held.share_lock().and_then(|lock| {
            make.env(FAILURE_FILE, std::path::absolute(&failure_file)?).stdin(lock).status()
        });
        if status.map_err(|cause| Error::system(format!("cannot run make: {cause}")))?.success() {
            return Ok(());
        }
        let cause = format!("a stage failed; the finished levels are kept in {}", held.folder.0.display());
        Err(
            match [status_file, failure_file]
                .map(|file| std::fs::read_to_string(file).ok())
                .each_ref()
                .map(|text| text.as_deref().map(str::trim))
            {
                [Some("2"), _] | [None, Some(BAD_INPUT)] => Error::Input(cause),
                [_, Some(word)] if word != BAD_INPUT => Error::Failed(cause),
                _ => Error::System(cause),
            },
        )
    }
}
