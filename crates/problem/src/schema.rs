//! The problem file's JSON schema, for editors.

use serde_json::{Value, json};

/// A choice may be in any letter case. Its list stays, since editors complete from it.
fn allow_any_case(schema: &mut Value) {
    let words: Option<Vec<&str>> =
        schema.get("enum").and_then(|list| list.as_array()?.iter().map(Value::as_str).collect());
    let either_case = |c: char| format!("[{}{}]", c.to_ascii_uppercase(), c);
    let patterns = words.map(|words| {
        words.iter().map(|word| word.chars().map(either_case).collect()).collect::<Vec<String>>()
    });
    match (patterns, schema) {
        (Some(patterns), Value::Object(entries)) => {
            let pattern = format!(r"^\s*({})\s*$", patterns.join("|"));
            let list = entries.remove("enum");
            entries
                .insert("anyOf".into(), json!([{ "enum": list }, { "type": "string", "pattern": pattern }]));
        }
        (_, Value::Object(entries)) => entries.values_mut().for_each(allow_any_case),
        (_, Value::Array(items)) => items.iter_mut().for_each(allow_any_case),
        _ => {}
    }
}

pub fn schema() -> Value {
    let mut schema = serde_json::from_str(include_str!("../schema.json")).unwrap_or_default();
    allow_any_case(&mut schema);
    schema
}
