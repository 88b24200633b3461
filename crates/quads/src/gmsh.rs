//! Gmsh's files, in the formats 2.2 and 4.1, as text or binary.

use slackwater_error::{Error, Result};
use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;

/// Gmsh's numbers of the elements that can be read, each with its dimension and its number of nodes.
const KINDS: [(i64, usize, usize); 8] =
    [(15, 0, 1), (1, 1, 2), (8, 1, 3), (2, 2, 3), (9, 2, 6), (3, 2, 4), (16, 2, 8), (10, 2, 9)];

/// What a mesh needs of a file.
#[derive(Debug, Default, PartialEq)]
pub struct MeshFile {
    /// By their numbers.
    pub(crate) nodes: BTreeMap<i64, [f64; 2]>,
    /// The nodes of each triangle and quadrilateral, in Gmsh's order.
    pub(crate) cells: Vec<Vec<i64>>,
    /// The two ends of each line of a physical curve, with the curve's name.
    pub(crate) edges: Vec<([i64; 2], String)>,
}

struct Cursor<'a> {
    rest: &'a [u8],
    is_binary: bool,
}

fn damaged() -> Error {
    Error::input("it is cut short or damaged")
}

impl Cursor<'_> {
    fn line(&mut self) -> String {
        self.rest = self.rest.trim_ascii_start();
        let end = self.rest.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(self.rest.len());
        let (line, rest) = self.rest.split_at(end);
        self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
        String::from_utf8_lossy(line).trim().into()
    }

    fn word<T: std::str::FromStr>(&mut self) -> Result<T> {
        self.rest = self.rest.trim_ascii_start();
        let end = self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len());
        let word = self.rest.split_off(..end).and_then(|word| std::str::from_utf8(word).ok());
        word.and_then(|word| word.parse().ok()).ok_or_else(damaged)
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.rest.split_off(..N).and_then(|bytes| bytes.try_into().ok()).ok_or_else(damaged)
    }

    fn int(&mut self) -> Result<i64> {
        if self.is_binary { self.bytes().map(i32::from_le_bytes).map(i64::from) } else { self.word() }
    }

    fn size(&mut self) -> Result<i64> {
        if self.is_binary { self.bytes().map(i64::from_le_bytes) } else { self.word() }
    }

    fn float(&mut self) -> Result<f64> {
        let value = if self.is_binary { self.bytes().map(f64::from_le_bytes) } else { self.word() };
        value.and_then(|value| Some(value).filter(|value| value.is_finite()).ok_or_else(damaged))
    }

    fn several<T>(&mut self, count: i64, read: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// A count that has a line of its own, and is text in a binary file too.
    fn count(&mut self) -> Result<i64> {
        self.line().parse().map_err(|_| damaged())
    }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    file: MeshFile,
    /// Of the physical curves.
    names: HashMap<i64, String>,
    /// For each curve of format 4.1, the physical ones that hold it.
    groups: HashMap<i64, Vec<i64>>,
    /// The ends of each line, with a physical curve.
    lines: Vec<([i64; 2], i64)>,
}

/// The dimension and the number of nodes.
fn shape_of(kind: i64) -> Result<(usize, i64)> {
    let found =
        KINDS.iter().find(|known| known.0 == kind).map(|&(_, dimension, nodes)| (dimension, nodes as i64));
    found.ok_or_else(|| {
        Error::input(format!(
            "it has elements of Gmsh's type {kind}, but only triangles and quadrilaterals of order 1 or 2 can be read"
        ))
    })
}

impl Parser<'_> {
    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count()? {
            let (dimension, tag): (i64, i64) = (self.cursor.word()?, self.cursor.word()?);
            let name = self.cursor.line().trim_matches('"').to_owned();
            self.names.extend((dimension == 1).then_some((tag, name)));
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let counts = self.cursor.several(4, Cursor::size)?;
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.cursor.int()?;
                self.cursor.several(if dimension == 0 { 3 } else { 6 }, Cursor::float)?;
                let mut tags =
                    || self.cursor.size().and_then(|count| self.cursor.several(count, Cursor::int));
                let physical = tags()?;
                if dimension > 0 {
                    tags()?;
                }
                self.groups.extend((dimension == 1).then_some((tag, physical)));
            }
        }
        Ok(())
    }

    /// A height counts for nothing, so a mesh that is draped over a terrain is seen from above.
    fn node(&mut self, tag: i64, further: i64) -> Result<()> {
        let values = self.cursor.several(3 + further, Cursor::float)?;
        self.file.nodes.insert(tag, [values[0], values[1]]);
        Ok(())
    }

    fn element(&mut self, dimension: usize, nodes: Vec<i64>, physical: &[i64]) {
        match dimension {
            1 => self.lines.extend(
                physical.iter().filter(|&&tag| tag != 0).map(|tag| ([nodes[0], nodes[1]], tag.abs())),
            ),
            2 => self.file.cells.push(nodes),
            _ => {}
        }
    }

    fn old_nodes(&mut self) -> Result<()> {
        (0..self.cursor.count()?).try_for_each(|_| self.cursor.int().and_then(|tag| self.node(tag, 0)))
    }

    fn old_elements(&mut self) -> Result<()> {
        let mut left = self.cursor.count()?;
        while left > 0 {
            let head = self.cursor.several(3, Cursor::int)?;
            // A binary file has the type, a count and the number of tags before a run of elements, and then each one's number.
            let (kind, count, skipped) =
                if self.cursor.is_binary { (head[0], head[1], 1) } else { (head[1], 1, 0) };
            let (dimension, nodes) = shape_of(kind)?;
            for _ in 0..count {
                let tags = self.cursor.several(skipped + head[2], Cursor::int)?;
                let nodes = self.cursor.several(nodes, Cursor::int)?;
                self.element(
                    dimension,
                    nodes,
                    tags.get(skipped as usize..=skipped as usize).unwrap_or_default(),
                );
            }
            left -= count.max(1);
        }
        Ok(())
    }

    /// Calls `read` with the three numbers at the head of each block of format 4.1, and its length.
    fn blocks(&mut self, read: impl Fn(&mut Self, &[i64], i64) -> Result<()>) -> Result<()> {
        (0..self.cursor.several(4, Cursor::size)?[0]).try_for_each(|_| {
            let (head, count) = (self.cursor.several(3, Cursor::int)?, self.cursor.size()?);
            read(self, &head, count)
        })
    }

    fn nodes(&mut self) -> Result<()> {
        self.blocks(|parser, head, count| {
            let tags = parser.cursor.several(count, Cursor::size)?;
            tags.into_iter()
                .try_for_each(|tag| parser.node(tag, if head[2] == 1 { head[0].clamp(0, 3) } else { 0 }))
        })
    }

    fn elements(&mut self) -> Result<()> {
        self.blocks(|parser, head, count| {
            let ((dimension, nodes), physical) = (shape_of(head[2])?, parser.groups.get(&head[1]).cloned());
            (0..count).try_for_each(|_| {
                let numbers = parser.cursor.several(1 + nodes, Cursor::size)?;
                parser.element(dimension, numbers[1..].into(), physical.as_deref().unwrap_or_default());
                Ok(())
            })
        })
    }

    /// Returns whether the format is 2.
    fn format(&mut self) -> Result<bool> {
        if self.cursor.line() != "$MeshFormat" {
            return Err(Error::input("it is no Gmsh file, since it does not start with $MeshFormat"));
        }
        let line = self.cursor.line();
        let words: Vec<&str> = line.split_whitespace().collect();
        self.cursor.is_binary = words.get(1) == Some(&"1");
        if self.cursor.is_binary && (words.get(2) != Some(&"8") || self.cursor.int()? != 1) {
            return Err(Error::input(
                "its binary numbers are those of another kind of machine; save it as text",
            ));
        }
        match words.first().copied().unwrap_or_default() {
            "2" | "2.0" | "2.1" | "2.2" => Ok(true),
            "4.1" => Ok(false),
            other => Err(Error::input(format!("it has the format {other}; save it as 4.1 or 2.2"))),
        }
    }
}

impl MeshFile {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let cursor =
            Cursor { rest: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), is_binary: false };
        let mut parser =
            Parser { cursor, file: Self::default(), names: [].into(), groups: [].into(), lines: vec![] };
        let is_old = parser.format()?;
        while !parser.cursor.rest.is_empty() {
            let section = parser.cursor.line();
            match (section.as_str(), is_old) {
                ("$PhysicalNames", _) => parser.physical_names()?,
                ("$Entities", false) => parser.entities()?,
                ("$Nodes", true) => parser.old_nodes()?,
                ("$Nodes", false) => parser.nodes()?,
                ("$Elements", true) => parser.old_elements()?,
                ("$Elements", false) => parser.elements()?,
                ("$PartitionedEntities", _) => {
                    return Err(Error::input("it is partitioned; save it in one piece"));
                }
                _ => continue,
            }
            if parser.cursor.line() != section.replace('$', "$End") {
                return Err(damaged().at(section));
            }
        }
        let Parser { mut file, names, lines, .. } = parser;
        let name = |tag: i64| names.get(&tag).cloned().unwrap_or_else(|| tag.to_string());
        file.edges = lines.into_iter().map(|(ends, tag)| (ends, name(tag))).collect();
        // Format 2.2 repeats a cell for each physical surface that holds it.
        let mut seen = std::collections::HashSet::new();
        file.cells.retain(|nodes| seen.insert(nodes.clone()));
        if file.cells.is_empty() {
            return Err(Error::input(
                "it has no triangles or quadrilaterals. Once there are physical curves, Gmsh saves only the cells of physical surfaces",
            ));
        }
        match file.cells.iter().flatten().find(|node| !file.nodes.contains_key(node)) {
            Some(node) => Err(Error::input(format!("a cell has the node {node}, which the file lacks"))),
            None => Ok(file),
        }
    }

    /// The names of its physical curves, in alphabetical order.
    pub(crate) fn names(&self) -> Vec<String> {
        let names: std::collections::BTreeSet<&String> = self.edges.iter().map(|(_, name)| name).collect();
        names.into_iter().cloned().collect()
    }

    /// Its cells and its curves, for a summary.
    pub fn describe(&self) -> String {
        let triangles = self.cells.iter().filter(|nodes| [3, 6].contains(&nodes.len())).count();
        let order = 1 + usize::from(self.cells.iter().any(|nodes| nodes.len() > 4));
        format!(
            "{} quadrilaterals and {triangles} triangles of order {order}, with the curves `{}`",
            self.cells.len() - triangles,
            self.names().join("`, `")
        )
    }

    /// As a text of format 2.2, which is the same however the mesh was saved.
    pub fn to_text(&self) -> String {
        let (names, mut text) = (self.names(), String::from("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"));
        let mut section = |name: &str, lines: Vec<String>| {
            writeln!(text, "${name}\n{}\n{}\n$End{name}", lines.len(), lines.join("\n")).ok();
        };
        section(
            "PhysicalNames",
            names.iter().zip(1..).map(|(name, tag)| format!("1 {tag} \"{name}\"")).collect(),
        );
        section("Nodes", self.nodes.iter().map(|(tag, [x, y])| format!("{tag} {x:?} {y:?} 0")).collect());
        let edges = self
            .edges
            .iter()
            .map(|(ends, name)| (1, names.partition_point(|other| other < name) + 1, &ends[..]));
        let kind = |nodes: &[i64]| {
            KINDS.iter().find(|kind| (kind.1, kind.2) == (2, nodes.len())).map_or(0, |kind| kind.0)
        };
        let elements = edges.chain(self.cells.iter().map(|nodes| (kind(nodes), 0, &nodes[..]))).zip(1..);
        let line = |((kind, tag, nodes), number): ((i64, usize, &[i64]), usize)| {
            format!(
                "{number} {kind} 2 {tag} 1 {}",
                nodes.iter().map(i64::to_string).collect::<Vec<_>>().join(" ")
            )
        };
        section("Elements", elements.map(line).collect());
        text
    }
}
