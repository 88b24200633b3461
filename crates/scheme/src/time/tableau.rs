//! Runge-Kutta methods, as data.

use slackwater_basis::{Matrix, Rule, lagrange, radau_nodes};

/// An explicit method.
#[derive(Debug)]
pub struct Tableau {
    pub order: usize,
    /// For each stage, the weights of the rates of the stages before it.
    pub stages: &'static [&'static [f64]],
    pub weights: &'static [f64],
    /// The greatest stable step, times the greatest eigenvalue of the scheme for waves, and times that of a pure decay.
    pub wave_limit: f64,
    pub decay_limit: f64,
    /// For a method that takes the source implicitly, each stage's weights on the sources up to its own. The last stage
    /// is then the result. It is empty for any other method.
    pub of_sources: &'static [&'static [f64]],
}

/// Only at half its stable length does it keep a depth positive.
const EULER: Tableau =
    Tableau { order: 1, stages: &[&[]], weights: &[1.0], wave_limit: 1.0, decay_limit: 1.0, of_sources: &[] };

/// These two are ARS(1,1,1) and ARS(4,4,3) of Ascher, Ruuth and Spiteri (1997). They keep a steady state as it is.
const SPLIT_EULER: Tableau =
    Tableau { stages: &[&[], &[1.0]], weights: &[1.0, 0.0], of_sources: &[&[0.0], &[0.0, 1.0]], ..EULER };

const SPLIT_3: Tableau = Tableau {
    order: 3,
    stages: &[
        &[],
        &[0.5],
        &[11.0 / 18.0, 1.0 / 18.0],
        &[5.0 / 6.0, -5.0 / 6.0, 0.5],
        &[0.25, 1.75, 0.75, -1.75],
    ],
    weights: &[0.25, 1.75, 0.75, -1.75, 0.0],
    wave_limit: 2.1,
    decay_limit: 2.1,
    of_sources: &[
        &[0.0],
        &[0.0, 0.5],
        &[0.0, 1.0 / 6.0, 0.5],
        &[0.0, -0.5, 0.5, 0.5],
        &[0.0, 1.5, -1.5, 0.5, 0.5],
    ],
};

/// Kraaijevanger's method of four stages. For its work it takes the longest steps through a viscous shock.
const STRONGLY_STABLE: Tableau = Tableau {
    order: 3,
    stages: &[&[], &[0.5], &[0.5, 0.5], &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0]],
    weights: &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0, 0.5],
    wave_limit: 3.54,
    decay_limit: 5.14,
    of_sources: &[],
};

const DORMAND_PRINCE_5: Tableau = Tableau {
    order: 5,
    stages: &[
        &[],
        &[1.0 / 5.0],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    ],
    weights: &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
    wave_limit: 3.3,
    decay_limit: 3.3,
    of_sources: &[],
};

/// Known as DOP853. At stable steps its error lies far below that of degree 4 in space, though its order is one less.
const DORMAND_PRINCE_8: Tableau = Tableau {
    order: 8,
    stages: &[
        &[],
        &[0.05260015195876773],
        &[0.0197250569845379, 0.0591751709536137],
        &[0.02958758547680685, 0.0, 0.08876275643042054],
        &[0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792],
        &[0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242],
        &[0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125],
        &[
            0.03709200011850479,
            0.0,
            0.0,
            0.17038392571223998,
            0.10726203044637328,
            -0.015319437748624402,
            0.008273789163814023,
        ],
        &[
            0.6241109587160757,
            0.0,
            0.0,
            -3.3608926294469414,
            -0.868219346841726,
            27.59209969944671,
            20.154067550477894,
            -43.48988418106996,
        ],
        &[
            0.47766253643826434,
            0.0,
            0.0,
            -2.4881146199716677,
            -0.590290826836843,
            21.230051448181193,
            15.279233632882423,
            -33.28821096898486,
            -0.020331201708508627,
        ],
        &[
            -0.9371424300859873,
            0.0,
            0.0,
            5.186372428844064,
            1.0914373489967295,
            -8.149787010746927,
            -18.52006565999696,
            22.739487099350505,
            2.4936055526796523,
            -3.0467644718982196,
        ],
        &[
            2.273310147516538,
            0.0,
            0.0,
            -10.53449546673725,
            -2.0008720582248625,
            -17.9589318631188,
            27.94888452941996,
            -2.8589982771350235,
            -8.87285693353063,
            12.360567175794303,
            0.6433927460157636,
        ],
    ],
    weights: &[
        0.054293734116568765,
        0.0,
        0.0,
        0.0,
        0.0,
        4.450312892752409,
        1.8915178993145003,
        -5.801203960010585,
        0.3111643669578199,
        -0.1521609496625161,
        0.20136540080403034,
        0.04471061572777259,
    ],
    wave_limit: 6.39,
    decay_limit: 6.39,
    of_sources: &[],
};

impl Tableau {
    /// The method of the least order from this one on, or else that of the highest.
    pub fn explicit(order: usize) -> &'static Self {
        [&EULER, &STRONGLY_STABLE, &DORMAND_PRINCE_5]
            .into_iter()
            .find(|tableau| tableau.order >= order)
            .unwrap_or(&DORMAND_PRINCE_8)
    }

    /// The method that takes a stiff source implicitly, node by node.
    pub fn split(order: usize) -> &'static Self {
        if order == 1 { &SPLIT_EULER } else { &SPLIT_3 }
    }
}

/// How many times its `wave_limit` a step of this order may be at one degree. The eigenvalues of a higher degree lie closer to the
/// real axis, along which Kraaijevanger's method reaches further.
pub fn wave_surplus(order: usize, degree: usize) -> f64 {
    let per_degree = if Tableau::explicit(order).order == STRONGLY_STABLE.order { 0.04 } else { 0.0 };
    1.0 + per_degree * degree.saturating_sub(1) as f64
}

/// Radau IIA with s stages, which is the discontinuous Galerkin method of degree s − 1 in time and has the order 2s − 1.
#[derive(Debug, Clone)]
pub struct Radau {
    /// The share of the step at each stage. The last is 1.
    pub shares: Vec<f64>,
    pub weights: Vec<f64>,
    /// The inverse of the method's matrix: the stages Y satisfy Σ_j inverse_ij (Y_j − u) = k rate(Y_i).
    pub inverse: Matrix,
}

impl Radau {
    pub fn of_order(order: usize) -> Self {
        let count = order / 2 + 1;
        let shares: Vec<f64> = radau_nodes(count).iter().map(|xi| 0.5 * (xi + 1.0)).collect();
        let rule = Rule::gauss(count);
        let weight = |stage: usize| {
            rule.on([0.0, 1.0]).map(|(share, weight)| weight * lagrange(&shares, stage, share)).sum()
        };
        // The inverse differentiates the polynomial through the stages and through 0 at the step's start.
        let all = [&shares[..], &[0.0]].concat();
        let others = |own: usize| {
            all.iter().enumerate().filter(move |(other, _)| *other != own).map(|(_, share)| share)
        };
        let product = |own: usize| others(own).map(|other| all[own] - other).product::<f64>();
        let slope = |at: usize, of: usize| match at == of {
            true => others(at).map(|other| (all[at] - other).recip()).sum(),
            false => product(at) / product(of) / (all[at] - all[of]),
        };
        Self {
            weights: (0..count).map(weight).collect(),
            inverse: Matrix::from_fn(count, count, slope),
            shares,
        }
    }

    pub fn order(&self) -> usize {
        2 * self.shares.len() - 1
    }
}
