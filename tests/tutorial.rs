//! Follows docs/tutorial.md.

use crate::bench::{Bench, assert_covers, project};

#[test]
fn the_tutorial_leads_from_an_empty_folder_to_its_exact_answer() {
    let (bench, page) = (Bench::new(), std::fs::read_to_string(project("docs/tutorial.md")).unwrap());
    let blocks =
        |language: &'static str| page.split("```").filter_map(move |block| block.strip_prefix(language));
    bench.write("reach.toml", blocks("toml\n").take(3).collect::<String>());
    bench.write("banks.toml", blocks("toml\n").skip(3).collect::<String>());
    bench.shell(&blocks("sh\n").collect::<String>());
    // The inflow's load, 3 √π / 10, decays for five units of time.
    let exact = 0.3 * std::f64::consts::PI.sqrt() * (-0.5f64).exp();
    assert_covers(&bench.result("reach"), exact);
    assert!(page.contains(&format!("{exact:.11}")));
    let of_streamline = |index: u32| {
        let y = (f64::from(index) + 0.5) * 1e-5;
        let speed = 1.0 + 100.0 * y * (0.2 - y);
        0.45 * std::f64::consts::PI.sqrt() * (-20.0 * y - speed.recip()).exp() * speed * 1e-5
    };
    let exact: f64 = (0..20_000).map(of_streamline).sum();
    assert_covers(&bench.result("banks"), exact);
    assert!(page.contains(&format!("{exact:.6}")));
}
