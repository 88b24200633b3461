//! Follows docs/tutorial.md.

use crate::bench::{Bench, assert_covers, program, project};
use std::process::Command;

#[test]
fn the_tutorial_leads_from_an_empty_folder_to_its_exact_answer() {
    let (bench, page) = (Bench::new(), std::fs::read_to_string(project("docs/tutorial.md")).unwrap());
    let blocks =
        |language: &'static str| page.split("```").filter_map(move |block| block.strip_prefix(language));
    bench.write("reach.toml", blocks("toml\n").collect::<String>());
    let path = format!("{}:{}", program("study").parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.current_dir(bench.path("")).env("PATH", path).args(["-ec", &blocks("sh\n").collect::<String>()]);
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // The inflow's load, 3 √π / 10, decays for five units of time.
    let exact = 0.3 * std::f64::consts::PI.sqrt() * (-0.5f64).exp();
    assert_covers(&serde_json::from_slice(&bench.bytes("reach/result.json")).unwrap(), exact);
    assert!(page.contains(&format!("{exact:.10}")));
}
