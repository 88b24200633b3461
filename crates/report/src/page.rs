//! The HTML around the plots.

use slackwater_error::escape;

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;color:#222;max-width:1160px;margin:2em auto;padding:0 1em}\
h1{font-size:1.3em;margin:0}.answer{font-size:2.4em;margin:.2em 0}.warning{color:#a63f00;font-weight:600}\
.table{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
td,th{padding:.2em .5em;text-align:right;border-bottom:1px solid #ddd;white-space:nowrap}td:nth-child(2){white-space:normal}\
td:last-child,th:last-child{text-align:left}\
figure{display:inline-block;vertical-align:top;margin:1.5em 0 0;width:560px;max-width:100%}figcaption{font-weight:600}\
dl{display:grid;grid-template-columns:max-content auto;gap:0 1em;font-size:.9em;color:#555}dd{margin:0}dt{font-weight:600}\
svg{max-width:100%;height:auto}pre{background:#f5f5f5;padding:1em;overflow-x:auto}";

pub struct Figure {
    /// Of its file.
    pub name: String,
    pub caption: String,
    pub svg: String,
}

impl Figure {
    /// None where a plot has nothing to show.
    pub fn new(name: &str, caption: &str, svg: Option<String>) -> Option<Self> {
        Some(Self { name: name.into(), caption: caption.into(), svg: svg? })
    }
}

pub struct Page {
    pub title: String,
    /// The markup before the figures, and after them.
    pub lead: String,
    pub figures: Vec<Figure>,
    pub tail: String,
}

/// The first row is the heading.
pub fn table(rows: &[Vec<String>]) -> String {
    let row = |(index, cells): (usize, &Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    format!(
        "<div class=\"table\"><table>\n{}</table></div>\n",
        rows.iter().enumerate().map(row).collect::<String>()
    )
}

impl Page {
    pub fn html(&self) -> String {
        let figure = |Figure { caption, svg, .. }: &Figure| {
            format!("<figure><figcaption>{}</figcaption>\n{svg}</figure>\n", escape(caption))
        };
        let (title, figures) = (escape(&self.title), self.figures.iter().map(figure).collect::<String>());
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
             <link rel=\"icon\" href=\"data:,\"><title>{title}</title><style>{STYLE}</style></head>\n<body>\n<h1>{title}</h1>\n{}{figures}{}</body>\n</html>\n",
            self.lead, self.tail
        )
    }
}
