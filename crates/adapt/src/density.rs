//! The paper's rule, k^p = Tol / (T ρ) with ρ = η̄_k^n / k_n^p, which evens out the error density.

use crate::place::{self, Wish};
use crate::target::{Record, Target};
use slackwater_error::Result;
use slackwater_grid::{Step, TimeGrid};

/// The paper goes explicit below this CFL number.
pub const SWITCH_CFL: f64 = 5.0;

/// Steps end at the sorted `stops`, each of which ends a record.
pub fn steps(records: &[Record], target: &Target, stops: &[f64]) -> Result<TimeGrid> {
    let end_time = records[records.len() - 1].step.end;
    let wish = |record: &Record| {
        let rate = if record.rho == 0.0 {
            0.0
        } else {
            (end_time * record.rho / target.tolerance).powf(target.costs.order.recip())
        };
        let stepping = target.stepping(rate, record);
        // Where nothing moves, no CFL number sets an explicit step.
        let explicit = if record.explicit_rate > 0.0 { record.explicit_rate } else { rate };
        Wish { span: Step { stepping, ..record.step }, rate: stepping.pick(explicit, rate) }
    };
    place::steps(&records.iter().map(wish).collect::<Vec<_>>(), stops)
}
