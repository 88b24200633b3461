//! A scratch folder that holds the paper's problem, and ways to run the programs in it.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

pub const EXACT: f64 = 1.728_252_727_26;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn program(name: &str) -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_forward")).with_file_name(name)
}

pub fn number(figures: &Value, key: &str) -> f64 {
    figures[key].as_f64().unwrap_or_else(|| panic!("no {key} in {figures}"))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

pub const RESPONSE: &str = "goal.interior=u * bump((x - 0.45) / 0.2) * sin(2 * pi * t / 3)";
pub const EXACT_RESPONSE: f64 = 0.006_217_320_553_63;

#[track_caller]
pub fn assert_covers(figures: &Value, exact: f64) {
    assert_near(number(figures, "value"), exact, number(figures, "error_bar"));
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(has_happened: impl Fn() -> bool) {
    let begun = Instant::now();
    while !has_happened() {
        assert!(begun.elapsed() < Duration::from_secs(30), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub struct Bench(tempfile::TempDir);

impl Bench {
    pub fn new() -> Self {
        Self::with("perturbed-shock")
    }

    /// Holds another problem of data/.
    pub fn with(problem: &str) -> Self {
        let bench = Self(tempfile::Builder::new().prefix("é $x #1 ").tempdir().unwrap());
        for file in std::fs::read_dir(project("data").join(problem))
            .unwrap()
            .flatten()
            .filter(|file| file.path().is_file())
        {
            std::fs::copy(file.path(), bench.0.path().join(file.file_name())).unwrap();
        }
        bench
    }

    /// Holds a problem whose goal is the integral of the table `gauge.csv`, from t = 0 to 2.
    pub fn gauged(table: &str) -> Self {
        let bench = Self::with("fan");
        bench.write("gauge.csv", table);
        bench.write(
            "problem.toml",
            r#"
            equation = { kind = "scalar", flux = "u" }
            domain = { x = [0, 1], end_time = 2 }
            initial.u = 0
            boundary = { left = { u = { table = "gauge.csv" } }, right = "outflow" }
            goal.left_flux = 1
            "#,
        );
        bench
    }

    pub fn exact(&self) -> f64 {
        number(&serde_json::from_slice(&self.bytes("reference.json")).unwrap(), "exact")
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn result(&self, study: &str) -> Value {
        serde_json::from_slice(&self.bytes(&format!("{study}/result.json"))).unwrap()
    }

    /// `line` is a command without quotes.
    pub fn command(&self, line: &str) -> Command {
        let (name, arguments) = line.split_once(' ').unwrap();
        let mut command = Command::new(if name == "make" { name.into() } else { program(name) });
        command.current_dir(self.0.path()).env_remove("MAKEFLAGS").args(arguments.split(' '));
        command
    }

    /// Runs a shell script with the programs on PATH.
    pub fn try_shell(&self, script: &str) -> Output {
        let path =
            format!("{}:{}", program("study").parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.current_dir(self.0.path()).env("PATH", path).env_remove("MAKEFLAGS").args(["-ec", script]);
        shell.output().unwrap()
    }

    #[track_caller]
    pub fn shell(&self, script: &str) {
        let output = self.try_shell(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// `changes` are values of `--set`, separated by `;`.
    pub fn run(&self, line: &str, changes: &str) -> Output {
        let mut command = self.command(line);
        command.args(
            changes.split(';').filter(|change| !change.is_empty()).flat_map(|change| ["--set", change]),
        );
        command.output().unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str, changes: &str) -> Value {
        let output = self.run(&format!("{line} --json"), changes);
        assert!(output.status.success(), "{line} {changes}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, changes: &str, status: i32, cause: &str) {
        let output = self.run(line, changes);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(cause),
            "{line} {changes}: {message}"
        );
    }

    pub fn forward(&self, changes: &str) -> Value {
        self.json("forward problem.toml -o forward.h5", changes)
    }

    /// Runs forward, dual and estimate.
    pub fn estimate(&self, changes: &str) -> Value {
        self.forward(changes);
        self.json("dual forward.h5 -o dual.h5", "");
        self.json("estimate forward.h5 dual.h5 -o estimate.h5", "")
    }

    pub fn read(&self, file: &str, dataset: &str) -> Vec<f64> {
        hdf5::File::open(self.path(file)).unwrap().dataset(dataset).unwrap().read_raw().unwrap()
    }

    /// Writes a file as another program would: bare datasets, and no attributes.
    pub fn write_datasets(&self, file: &str, datasets: &[(&str, &[usize], &[f64])]) {
        let file = hdf5::File::create(self.path(file)).unwrap();
        for (name, shape, values) in datasets {
            file.new_dataset::<f64>().shape(*shape).create(*name).unwrap().write_raw(*values).unwrap();
        }
    }
}
