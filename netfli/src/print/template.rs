//! What is written for each flow: padded cells, in sections that a flow has or lacks.

use flow::{Batch, Column, Field};

use super::cell::{Bound, Cell, Escape, Row, is_icmp};
use super::{Style, spell};

/// What `nfdump -T` puts before the column of an address.
const ADDRESS_MARK: u8 = 1;

/// A cell, and its padding.
#[derive(Clone)]
pub(super) struct Piece {
    pub(super) cell: Cell,
    pad: Pad,
}

#[derive(Clone, Copy, PartialEq)]
enum Pad {
    None,
    Left(usize),
    Right(usize),
}

impl Cell {
    pub(super) fn left(self, width: usize) -> Piece {
        Piece { cell: self, pad: Pad::Left(width) }
    }

    pub(super) fn right(self, width: usize) -> Piece {
        Piece { cell: self, pad: Pad::Right(width) }
    }
}

impl From<Cell> for Piece {
    fn from(cell: Cell) -> Piece {
        Piece { cell, pad: Pad::None }
    }
}

impl From<&'static str> for Piece {
    fn from(text: &'static str) -> Piece {
        Cell::from(text).into()
    }
}

impl From<String> for Piece {
    fn from(text: String) -> Piece {
        Cell::Text(text.into()).into()
    }
}

/// A list of texts, cells and pieces.
macro_rules! pieces {
    ($($piece:expr),* $(,)?) => { vec![$($crate::print::template::Piece::from($piece)),*] };
}
pub(super) use pieces;

/// Which flows have a section.
#[derive(Clone)]
pub(super) enum When {
    Always,
    /// Those with one of the first fields, and none of the second.
    Having(Vec<Field>, Vec<Field>),
    /// Those that are ICMP, or those that are not.
    Icmp(bool),
    /// Those with counters for the reverse direction, or that stand for several flows.
    Counted,
}

impl When {
    fn fields(&self) -> Vec<Field> {
        match self {
            When::Always => Vec::new(),
            When::Having(some, none) => [&some[..], none].concat(),
            When::Icmp(_) => vec![Field::PROTO],
            When::Counted => vec![Field::OUT_PACKETS, Field::OUT_BYTES, Field::FLOWS],
        }
    }

    /// The test of a row, or `None` if no row of the batch can pass.
    fn bind<'a>(&self, batch: &'a Batch) -> Option<Test<'a>> {
        let columns = |fields: &[Field]| -> Vec<&Column> {
            fields.iter().filter_map(|&field| batch.column(field)).collect()
        };
        let any = |columns: &[&Column], row| columns.iter().any(|it| !it.absent.contains(row));
        let ints = |field| batch.column(field).map(Column::ints);
        Some(match *self {
            When::Always => Box::new(|_| true),
            When::Having(ref some, ref none) => {
                let (some, none) =
                    (Some(columns(some)).filter(|it| !it.is_empty())?, columns(none));
                Box::new(move |row| any(&some, row) && !any(&none, row))
            }
            When::Icmp(wanted) => {
                let protocols = ints(Field::PROTO);
                Box::new(move |row| protocols.is_some_and(|it| is_icmp(it[row])) == wanted)
            }
            When::Counted => {
                let (out, flows) = (columns(&self.fields()[..2]), ints(Field::FLOWS));
                Box::new(move |row| any(&out, row) || flows.is_some_and(|it| it[row] > 1))
            }
        })
    }
}

type Test<'a> = Box<dyn Fn(usize) -> bool + 'a>;

type PiecesOf = Box<dyn Fn(Field) -> Vec<Piece> + Send + Sync>;

pub(super) struct Template {
    sections: Vec<(When, Vec<Piece>)>,
    /// The place among the sections of those for extra columns, which only a batch can name.
    extras: Option<(usize, PiecesOf)>,
    escape: Escape,
}

impl Template {
    /// One that writes nothing yet.
    pub(super) fn new(escape: Escape) -> Template {
        Template { sections: Vec::new(), extras: None, escape }
    }

    /// One that writes the same line for every flow.
    pub(super) fn line(escape: Escape, pieces: impl IntoIterator<Item = Piece>) -> Template {
        let mut template = Template::new(escape);
        template.add(When::Always, pieces.into_iter().chain(["\n".into()]));
        template
    }

    pub(super) fn add(&mut self, when: When, pieces: impl IntoIterator<Item = Piece>) {
        let mut joined: Vec<Piece> = Vec::new();
        for piece in pieces {
            match (joined.last_mut(), piece) {
                (
                    Some(Piece { cell: Cell::Text(text), pad: Pad::None }),
                    Piece { cell: Cell::Text(more), pad: Pad::None },
                ) => text.to_mut().push_str(&more),
                (_, piece) => joined.push(piece),
            }
        }
        self.sections.push((when, joined));
    }

    /// A section for each extra column that a flow has.
    pub(super) fn add_extras(
        &mut self,
        pieces: impl Fn(Field) -> Vec<Piece> + Send + Sync + 'static,
    ) {
        self.extras = Some((self.sections.len(), Box::new(pieces)));
    }

    pub(super) fn has_extras(&self) -> bool {
        self.extras.is_some()
    }

    fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.sections.iter().flat_map(|(_, pieces)| pieces).map(|piece| &piece.cell)
    }

    /// The fields that it reads.
    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        let tested = self.sections.iter().flat_map(|(when, _)| when.fields());
        self.cells().flat_map(Cell::fields).chain(tested)
    }

    /// Whether the text of a row depends on how many came before it.
    pub(super) fn counts_rows(&self) -> bool {
        self.cells().any(|cell| matches!(cell, Cell::Count | Cell::Between(_)))
    }

    /// Writes the rows of a batch that follows `before` others.
    pub(super) fn rows(&self, batch: &Batch, before: u64, style: &Style, out: &mut Vec<u8>) {
        let (mut place, mut extras) = (0, Vec::new());
        if let Some((at, pieces)) = &self.extras {
            let fields = batch.columns().map(|(field, _)| field).filter(|field| field.is_extra());
            extras.extend(fields.map(|it| (When::Having(vec![it], Vec::new()), pieces(it))));
            place = *at;
        }
        let (above, below) = self.sections.split_at(place);
        let mut sections: Vec<(Test<'_>, Vec<(Bound<'_>, Pad)>)> = Vec::new();
        for (when, pieces) in above.iter().chain(&extras).chain(below) {
            let cells = || pieces.iter().map(|it| (it.cell.bind(batch), it.pad)).collect();
            sections.extend(when.bind(batch).map(|test| (test, cells())));
        }
        for (at, number) in (0..batch.rows()).zip(before + 1..) {
            let row = Row { at, number, style, escape: self.escape };
            for (_, cells) in sections.iter().filter(|(test, _)| test(at)) {
                for (cell, pad) in cells {
                    if style.marks_addresses && *pad != Pad::None && cell.is_address() {
                        out.push(ADDRESS_MARK);
                    }
                    match *pad {
                        Pad::None => cell.write(out, &row),
                        Pad::Left(width) => spell::left(out, width, |out| cell.write(out, &row)),
                        Pad::Right(width) => spell::right(out, width, |out| cell.write(out, &row)),
                    }
                }
            }
        }
    }
}
