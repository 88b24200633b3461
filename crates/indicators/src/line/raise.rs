//! The solution on the polynomials of the next degree.

use slackwater_basis::Matrix;
use slackwater_scheme::Space;
use std::borrow::Cow;

/// In a channel, the widths of a state's surface at its own nodes and at the richer ones. Else they are empty.
pub type Widths = [Vec<f64>; 2];

pub struct Raise {
    pub matrix: Matrix,
    /// What the richer bed takes from the raised depth, so that the surface stays. It is empty without a bed, and at
    /// degree 0, where a film would not have so much.
    bed_change: Vec<f64>,
}

impl Raise {
    pub fn new([own, richer]: [&Space; 2]) -> Self {
        let (matrix, mut bed_change) = (own.basis.to(&richer.basis), vec![]);
        if own.lift() != 0.0 && own.basis.degree > 0 {
            bed_change = richer.zeros();
            let changes =
                matrix.times(&own.shapes).into_iter().zip(&richer.shapes).map(|(own, richer)| own - richer);
            bed_change
                .iter_mut()
                .step_by(own.model.m)
                .zip(changes)
                .for_each(|(entry, change)| *entry = own.lift() * change);
        }
        Self { matrix, bed_change }
    }

    /// In a channel it is the depth that is raised.
    pub fn state(&self, [own, richer]: [&Space; 2], u: &[f64], raised: &mut [f64]) -> Widths {
        let mut u = Cow::from(u);
        let widths = if own.law.sections().is_some() { own.to_depths(u.to_mut()) } else { vec![] };
        self.matrix.apply(&u, raised);
        raised.iter_mut().zip(&self.bed_change).for_each(|(u, change)| *u += change);
        [widths, richer.to_areas(raised)]
    }

    /// What a small change of a state with these widths makes of its raised one.
    pub fn change(&self, (space, [own, richer]): (&Space, &Widths), change: &[f64], raised: &mut [f64]) {
        let mut change = Cow::from(change);
        if !own.is_empty() {
            space.scale_by_widths(change.to_mut(), own, -1);
        }
        self.matrix.apply(&change, raised);
        space.scale_by_widths(raised, richer, 1);
    }
}
