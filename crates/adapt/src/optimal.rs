//! The rule k ∝ ρ^(−1/(p+1)) for a scheme of order p, which gives each step the same error and so reaches a tolerance at the least cost.

use crate::place::{self, Wish};
use crate::target::{Record, Target};
use slackwater_error::Result;
use slackwater_grid::{Step, Stepping, TimeGrid};

/// The changes of u and of φ may miss each other on short steps and meet on long ones. So implicit steps
/// reckon with at least this share of the blurred density.
const BLUR: f64 = 0.1;
/// They may also miss each other in time. So no step is longer than this share of growth × T.
const LONGEST: f64 = 0.25;

fn rho(record: &Record, stepping: Stepping) -> f64 {
    stepping.pick(record.rho, record.rho.max(BLUR * record.blurred))
}

/// The wishes for implicit steps at the rate scale × ρ^(1/(p+1)). Cheaper steps may be shorter.
fn wishes(records: &[Record], target: &Target, scale: f64) -> impl Iterator<Item = Wish> {
    let end_time = records[records.len() - 1].step.end;
    let least = if target.steady { 0.0 } else { (LONGEST * target.growth * end_time).recip() };
    records.iter().map(move |record| {
        let rate = least.max(scale * target.root(rho(record, Stepping::Implicit)));
        let stepping = target.stepping(rate, record);
        let explicit =
            record.explicit_rate.max(scale * target.root(target.costs.implicit * record.rho)).max(least);
        Wish { span: Step { stepping, ..record.step }, rate: stepping.pick(explicit, rate) }
    })
}

/// The least scale whose steps are predicted to meet the tolerance.
fn scale(records: &[Record], target: &Target) -> f64 {
    let error = |scale: f64| {
        let steps = wishes(records, target, scale).zip(records);
        steps
            .map(|(wish, record)| {
                record.step.k() * rho(record, wish.span.stepping) / wish.rate.powi(target.costs.order as i32)
            })
            .sum::<f64>()
    };
    // This scale meets it with implicit steps alone, and explicit ones are shorter.
    let roots = records.iter().map(|record| record.step.k() * target.root(rho(record, Stepping::Implicit)));
    let enough = (roots.sum::<f64>() / target.tolerance).powf(target.costs.order.recip());
    if enough.is_nan() || enough == 0.0 {
        return 0.0;
    }
    let narrow = |[low, high]: [f64; 2], _| {
        let middle = low.sqrt() * high.sqrt();
        if error(middle) <= target.tolerance { [low, middle] } else { [middle, high] }
    };
    (0..24).fold([1e-100 * enough, enough], narrow)[1]
}

/// `jumps` are the sorted times at which the data jump. Steps end there, and at the `starts` of windows.
pub fn steps(records: &[Record], target: &Target, jumps: &[f64], starts: &[f64]) -> Result<TimeGrid> {
    let mut wishes: Vec<Wish> = wishes(records, target, scale(records, target)).collect();
    place::check_count(&wishes)?;
    let pieces = place::graded(&wishes, target.growth, &[]);
    // An implicit stretch may be too short to pay for growing its steps and shrinking them again.
    let same = |a: &Wish, b: &Wish| a.span.stepping == b.span.stepping;
    let mut first = 0;
    for (stretch, pieces) in wishes.chunk_by_mut(same).zip(pieces.chunk_by(same)) {
        let own = &records[first..][..stretch.len()];
        first += stretch.len();
        let explicit = stretch.iter().zip(own).map(|(wish, record)| Wish {
            span: Step { stepping: Stepping::Explicit, ..wish.span },
            rate: record.explicit_rate.max(wish.rate),
        });
        let explicit: Vec<Wish> = explicit.collect();
        if target.may_switch
            && place::count(&explicit) < target.costs.implicit * place::count(pieces).max(1.0)
        {
            stretch.copy_from_slice(&explicit);
        }
    }
    // A span that ends a rounding error away from a jump would leave a sliver.
    let ends: Vec<f64> = [0.0].into_iter().chain(wishes.iter().map(|wish| wish.span.end)).collect();
    let slack = 1e-11 * ends[ends.len() - 1];
    let snap = |&jump: &f64| {
        Some(ends[ends.partition_point(|&end| end < jump - slack)])
            .filter(|end| *end <= jump + slack)
            .unwrap_or(jump)
    };
    let mut stops: Vec<f64> = jumps.iter().map(snap).filter(|&stop| stop > 0.0).collect();
    stops.dedup_by(|next, last| *next - *last <= slack);
    stops.extend(starts);
    stops.sort_by(f64::total_cmp);
    stops.dedup();
    place::steps(&place::graded(&wishes, target.growth, &stops), &stops)
}
