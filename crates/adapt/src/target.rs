//! What a rule for the steps goes by.

use crate::Costs;
use slackwater_grid::{Step, Stepping};

/// What the last level found on one of its steps.
pub struct Record {
    pub step: Step,
    /// The time error per unit of time, over the step's length to the power of the scheme's order.
    pub rho: f64,
    /// The same for steps so long that they blur the flow.
    pub blurred: f64,
    /// The explicit steps per unit of time that the new mesh needs there.
    pub explicit_rate: f64,
}

pub struct Target {
    pub tolerance: f64,
    pub costs: Costs,
    /// An implicit step must be this many times as long as an explicit one.
    pub switch: f64,
    /// Whether the cost model has the last word on that.
    pub may_switch: bool,
    /// The greatest slope of k(t), under the optimal rule.
    pub growth: f64,
    /// Neither the flow nor its data change in time.
    pub steady: bool,
}

impl Target {
    /// For the rate of implicit steps that a rule asks for.
    pub fn stepping(&self, rate: f64, record: &Record) -> Stepping {
        let explicit = self.switch == f64::INFINITY || rate * self.switch > record.explicit_rate;
        if explicit { Stepping::Explicit } else { Stepping::Implicit }
    }

    /// ρ^(1/(p+1)).
    pub fn root(&self, rho: f64) -> f64 {
        match self.costs.order {
            1.0 => rho.sqrt(),
            3.0 => rho.sqrt().sqrt(),
            order => rho.powf((order + 1.0).recip()),
        }
    }
}
