//! The copy of a table that a study keeps: two columns of numbers, which every stage can read quickly.

use std::fmt::Write;
use std::sync::Arc;

/// x or t, and the value. The places rise, and one that stands twice is a jump.
pub type Rows = Arc<[[f64; 2]]>;

const MARK: &str = "# Copied by study from ";

pub struct Plain {
    /// The file and the columns from which the rows were read.
    pub origin: String,
    pub rows: Rows,
}

impl Plain {
    /// Whether these rows keep the promise of [`Rows`].
    pub fn is_sorted(rows: &[[f64; 2]]) -> bool {
        rows.is_sorted_by_key(|[place, _]| *place) && rows.windows(3).all(|three| three[0][0] < three[2][0])
    }

    /// None for any other table, and for a copy that has been saved again in another form.
    pub fn parse(text: &str) -> Option<Self> {
        let (origin, body) = text.strip_prefix(MARK)?.split_once('\n')?;
        let (mut rest, mut rows) = (body.as_bytes(), Vec::with_capacity(body.len() / 24));
        let next_number = |rest: &mut &[u8], end: u8| {
            let (number, length) = fast_float2::parse_partial::<f64, _>(*rest).ok()?;
            *rest = rest[length..].strip_prefix(&[end])?;
            number.is_finite().then_some(number)
        };
        while !rest.is_empty() {
            rows.push([next_number(&mut rest, b',')?, next_number(&mut rest, b'\n')?]);
        }
        Self::is_sorted(&rows).then(|| Self { origin: origin.into(), rows: rows.into() })
    }

    pub fn to_text(&self) -> String {
        // A spreadsheet would make a cell, and perhaps a formula, of what follows a separator in a name.
        let origin = self.origin.replace(|c: char| c.is_control() || ",;\"".contains(c), " ");
        let mut text = format!("{MARK}{origin}\n");
        for [place, value] in self.rows.iter() {
            writeln!(text, "{place:?},{value:?}").ok();
        }
        text
    }
}
