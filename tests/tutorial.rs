//! Follows docs/tutorial.md.

use crate::bench::{Bench, assert_covers, project};

#[test]
fn the_tutorial_leads_from_an_empty_folder_to_its_exact_answer() {
    let (bench, page) = (Bench::new(), std::fs::read_to_string(project("docs/tutorial.md")).unwrap());
    let blocks =
        |language: &'static str| page.split("```").filter_map(move |block| block.strip_prefix(language));
    bench.write("reach.toml", blocks("toml\n").collect::<String>());
    bench.shell(&blocks("sh\n").collect::<String>());
    // The inflow's load, 3 √π / 10, decays for five units of time.
    let exact = 0.3 * std::f64::consts::PI.sqrt() * (-0.5f64).exp();
    assert_covers(&bench.result("reach"), exact);
    assert!(page.contains(&format!("{exact:.11}")));
}
