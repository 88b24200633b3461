//! The sections of a problem file.

use slackwater_entry::Entry;
use slackwater_error::Result;

const SECTIONS: [&str; 14] = [
    "equation",
    "domain",
    "initial",
    "boundary",
    "goal",
    "goals",
    "gradient",
    "constants",
    "definitions",
    "scheme",
    "dual",
    "adapt",
    "output",
    "title",
];

/// Refuses a misspelt section or key of the domain, before its absence causes a less helpful error.
pub fn check_outline(root: &Entry) -> Result<()> {
    root.check_keys(&SECTIONS)?;
    crate::goals::entries(root)?;
    root.get("domain").check_keys(&["x", "y", "map", "mesh", "start_time", "end_time", "cells"])
}
