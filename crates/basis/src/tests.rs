use crate::{Basis, MAX_NODES, Rule, radau_nodes};

#[test]
fn gausss_rule_is_exact_below_twice_its_nodes() {
    for count in 1..=9 {
        let power = 2 * count as i32 - 1;
        let integral: f64 = Rule::gauss(count).on([0.0, 1.0]).map(|(x, weight)| weight * x.powi(power)).sum();
        assert!((integral * f64::from(power + 1) - 1.0).abs() < 1e-14, "{count}");
    }
}

#[test]
fn radaus_three_nodes_are_the_known_ones() {
    let known = [(-1.0 - 6f64.sqrt()) / 5.0, (6f64.sqrt() - 1.0) / 5.0, 1.0];
    assert!(radau_nodes(3).iter().zip(known).all(|(found, known)| (found - known).abs() < 1e-15));
}

#[test]
fn a_polynomial_keeps_its_values_and_has_its_slope() {
    for degree in 0..MAX_NODES {
        let (basis, power) = (Basis::new(degree), degree as i32);
        let values: Vec<f64> = basis.rule.nodes.iter().map(|xi| (xi + 2.0).powi(power)).collect();
        let again = basis.to_nodes.times(&basis.to_modes.times(&values));
        let slopes = basis.derivative.times(&[values.clone(), basis.to_faces.times(&values)].concat());
        for (node, xi) in basis.rule.nodes.iter().enumerate() {
            assert!((again[node] - values[node]).abs() < 1e-12);
            assert!((slopes[node] - 2.0 * f64::from(power) * (xi + 2.0).powi(power - 1)).abs() < 1e-10);
        }
    }
}
