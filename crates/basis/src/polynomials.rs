//! Legendre's and Lagrange's polynomials, and the rules of Gauss and Radau.

use std::sync::OnceLock;

/// The values of Legendre's polynomials at ξ, from degree 0 on.
pub fn legendre(xi: f64) -> impl Iterator<Item = f64> {
    (0..).scan([0.0, 1.0], move |[before, current], degree: i32| {
        let (n, value) = (f64::from(degree), *current);
        (*before, *current) = (value, ((2.0 * n + 1.0) * xi * value - n * *before) / (n + 1.0));
        Some(value)
    })
}

/// The polynomial that is 1 at one of the nodes and 0 at the others, at ξ.
pub fn lagrange(nodes: &[f64], node: usize, xi: f64) -> f64 {
    let others = nodes.iter().enumerate().filter(|(other, _)| *other != node);
    let (value, at_node) = others.fold((1.0, 1.0), |(value, at_node), (_, other)| {
        (value * (xi - other), at_node * (nodes[node] - other))
    });
    value / at_node
}

/// The slope of that polynomial.
pub fn lagrange_slope(nodes: &[f64], node: usize, xi: f64) -> f64 {
    let others = || (0..nodes.len()).filter(move |&other| other != node);
    let factor = |other: usize, skipped: usize| if other == skipped { 1.0 } else { xi - nodes[other] } / (nodes[node] - nodes[other]);
    others().map(|skipped| others().map(|other| factor(other, skipped)).product::<f64>()).sum()
}

fn legendre_of(degree: usize, xi: f64) -> f64 {
    legendre(xi).nth(degree).unwrap_or_default()
}

/// The roots within (−1, 1) of a polynomial of low degree, by bisection.
fn roots(polynomial: impl Fn(f64) -> f64) -> Vec<f64> {
    // An odd number of intervals keeps 0, which is often a root, off their ends.
    let ends: Vec<f64> = slackwater_grid::divide(-1.0, 0.999, 101).collect();
    let is_positive = |xi: f64| polynomial(xi) > 0.0;
    let narrow = |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if is_positive(middle) == is_positive(low) { [middle, high] } else { [low, middle] }
    };
    let brackets = ends.windows(2).filter(|pair| is_positive(pair[0]) != is_positive(pair[1]));
    brackets.map(|pair| (0..56).fold([pair[0], pair[1]], narrow)[1]).collect()
}

/// The nodes of Radau's rule that has the right end among them.
pub fn radau_nodes(count: usize) -> Vec<f64> {
    [roots(|xi| legendre_of(count, xi) - legendre_of(count - 1, xi)), vec![1.0]].concat()
}

/// The nodes of Lobatto's rule, which has both ends among them. The others are the crests of a Legendre polynomial.
pub fn lobatto_nodes(count: usize) -> Vec<f64> {
    let slope =
        |xi: f64| (0..count - 1).rev().step_by(2).map(|n| (2 * n + 1) as f64 * legendre_of(n, xi)).sum();
    mirrored(&[vec![-1.0], roots(slope), vec![1.0]].concat())
}

/// Nodes that are symmetric up to rounding, made exactly so.
fn mirrored(nodes: &[f64]) -> Vec<f64> {
    nodes.iter().zip(nodes.iter().rev()).map(|(own, mirrored)| 0.5 * (own - mirrored)).collect()
}

/// A rule for the mean over [−1, 1], so its weights add up to 1.
#[derive(Debug, Clone)]
pub struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Rule {
    /// Gauss's rule, which is exact below the degree 2 × `count`.
    pub fn gauss(count: usize) -> Self {
        static KNOWN: [OnceLock<Rule>; 16] = [const { OnceLock::new() }; 16];
        KNOWN.get(count).map_or_else(
            || Self::find_gauss(count),
            |known| known.get_or_init(|| Self::find_gauss(count)).clone(),
        )
    }

    fn find_gauss(count: usize) -> Self {
        let nodes = mirrored(&roots(|xi| legendre_of(count, xi)));
        // Christoffel's formula.
        let weight = |&xi: &f64| {
            legendre(xi)
                .zip(0..count)
                .map(|(value, n)| (2 * n + 1) as f64 * value * value)
                .sum::<f64>()
                .recip()
        };
        Self { weights: nodes.iter().map(weight).collect(), nodes }
    }

    /// The places and weights for the integral from a to b.
    pub fn on(&self, [a, b]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
        self.nodes
            .iter()
            .zip(&self.weights)
            .map(move |(xi, weight)| (0.5 * (a + b + xi * (b - a)), weight * (b - a)))
    }
}
