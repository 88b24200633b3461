//! What is wrong with a formula, and where.

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("at position {position} of the formula: {cause}\n{excerpt}")]
pub struct ParseError {
    /// In characters, from 1.
    pub position: usize,
    pub cause: String,
    excerpt: String,
}

impl ParseError {
    pub(crate) fn new(text: &str, offset: usize, cause: String) -> Self {
        let start = offset.saturating_sub(60);
        let flatten = |c: char| if c.is_whitespace() { ' ' } else { c };
        let line: String = text.chars().skip(start).take(100).map(flatten).collect();
        let excerpt = format!("    {line}\n    {}^", " ".repeat(offset - start));
        Self { position: offset + 1, cause, excerpt }
    }
}
