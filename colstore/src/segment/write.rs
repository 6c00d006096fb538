//! Building the bytes of a segment.

use std::convert::Infallible;

use flow::{Batch, Bounds, Column, Field};
use rayon::prelude::*;

use super::footer::{
    ADDRESS_SYNOPSES, DESCRIPTION, Footer, LINEAGE, PORT_SYNOPSES, SUMMARY, SYNOPSES,
};
use super::{
    BLOCK_ROWS, BlockEntry, ColumnEntry, Lineage, MAGIC, Recipe, SUMMARISED, Tier, predictors,
    summary,
};
use crate::buffer::{Buffer, BufferColumn, CACHED_ROWS};
use crate::encoding::{BlockCoder, Policy, PredictorOrder};
use crate::file_id::FileId;
use crate::index::IndexDraft;
use crate::summary::{CHUNK_ROWS, LinkCollector, TableDraft, append_summary, drafts_of};
use crate::synopsis::NewSynopses;
use crate::wire::{self, Extent, Tag};
use crate::{Encoding, Indexing, LinkTraffic, Order, SegmentInfo, SummaryOptions, age};

/// The most rows of one column that one thread encodes at a time.
const TASK_ROWS: usize = 32 * BLOCK_ROWS;

/// The space for a segment's summary, in thousandths of the size of its columns.
const SUMMARY_SPACE: u64 = 24;

/// How a segment is to be written.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) tier: Tier,
    pub(crate) order: Order,
    pub(crate) policy: Policy,
    pub(crate) avoided: Option<Encoding>,
    pub(crate) index: Option<Indexing>,
    pub(crate) summaries: SummaryOptions,
    /// When the flows came into the archive.
    pub(crate) added_ms: u64,
    /// See the fields of these names in [`SegmentInfo`].
    pub(crate) full: bool,
    pub(crate) anonymised: Option<u32>,
}

/// Puts `rows` in order, and encodes and indexes those rows of `flows`, on all cores. A segment
/// with a lineage describes itself; a record of a log has none.
pub(crate) fn encode(
    flows: &Buffer,
    rows: &mut [u32],
    id: FileId,
    plan: Plan,
    lineage: Option<&Lineage>,
) -> (Vec<u8>, SegmentInfo) {
    // Flows are summed in the order of the buffer, in which they are quickest to read.
    let summed =
        (lineage.is_some() && rows.len() >= plan.summaries.min_rows).then(|| rows.to_vec());
    // Summing cannot be split, so it begins first, and the other cores share the columns meanwhile.
    let (drafts, body) =
        rayon::join(move || summarise(flows, &summed?), || encode_body(flows, rows, id, plan));
    let SegmentBody { mut file, mut info, block_rows, entries, mut sections } = body;
    if let Some((drafts, links)) = drafts {
        let start = file.len();
        let budget = plan.summaries.budget(start as u64, SUMMARY_SPACE);
        info.summary = Some(append_summary(&mut file, drafts, budget, None, links));
        sections.push((SUMMARY, Extent::of_end(&file, start)));
    }
    if let Some(lineage) = lineage {
        sections.push((DESCRIPTION, Extent::append_record(&mut file, &info.to_entry())));
        sections.push((LINEAGE, Extent::append_record(&mut file, lineage)));
    }
    info.footer = Footer::append(&mut file, (rows.len(), block_rows), &entries, &sections);
    (file, info)
}

/// The start of a segment's file, with its columns, indexes and synopses, and what its footer says of them.
struct SegmentBody {
    file: Vec<u8>,
    info: SegmentInfo,
    block_rows: usize,
    entries: Vec<(String, ColumnEntry)>,
    sections: Vec<(Tag, Extent)>,
}

fn encode_body(flows: &Buffer, rows: &mut [u32], id: FileId, plan: Plan) -> SegmentBody {
    let order = plan.order.settle(flows, rows, plan.tier).arrange(flows, rows);
    let mut recipe = Recipe::new(plan, order, rows.len());
    let is_scattered = order != Order::Arrival && flows.rows() > 2 * CACHED_ROWS;
    let presorted = is_scattered.then(|| flows.presorted(rows));
    let (flows, rows) = presorted.as_ref().map_or((flows, &*rows), |(flows, rows)| (flows, rows));
    if plan.tier == Tier::Cold && plan.avoided != Some(Encoding::RadixZip) {
        recipe.predictors = predictors::choose(flows, rows, &recipe);
    }
    let fields: Vec<Field> = flows.fields().collect();
    let encode = |field| Some((field, encode_column(flows, field, rows, &recipe)?));
    let mut columns: Vec<_> = fields.into_par_iter().filter_map(encode).collect();
    let data_size = columns.iter().map(|(_, column)| column.bytes.len()).sum();
    let index =
        |(_, column): &mut (_, EncodedColumn)| column.draft.take()?.finish(rows.len(), data_size);
    let (indexes, synopses): (Vec<_>, _) = rayon::join(
        || columns.par_iter_mut().map(index).collect(),
        || match plan.policy {
            Policy::Quick => NewSynopses::default(),
            _ => NewSynopses::of(flows, rows, data_size as u64),
        },
    );

    let mut file = wire::header(MAGIC);
    let mut entries = Vec::new();
    for ((field, column), index) in columns.iter().zip(indexes) {
        let offset = file.len() as u64;
        file.extend_from_slice(&column.bytes);
        let directory = Extent::append_record(&mut file, &column.blocks);
        let index = index.map(|index| index.append_to(&mut file));
        let place = |predictor: &Field| columns.iter().position(|(field, _)| field == predictor);
        let predictor = recipe.predictors.get(field).and_then(place).map(|place| place as u32);
        let bounds = column.bounds.into();
        let encodings = column.encodings;
        let entry = ColumnEntry { bounds, offset, directory, index, predictor, encodings };
        entries.push((field.to_string(), entry));
    }
    let bounds_of = |wanted| {
        let found = columns.iter().find(|(field, _)| *field == wanted);
        found.map_or(Bounds::ABSENT, |(_, column)| column.bounds)
    };
    let info = SegmentInfo {
        id,
        rows: rows.len() as u32,
        footer: Extent::default(),
        tier: plan.tier,
        index: plan.index,
        sorted: plan.order.is_sort(),
        full: plan.full,
        added_ms: plan.added_ms,
        ages: age::span(flows, rows, bounds_of, plan.added_ms),
        bounds: SUMMARISED.map(|field| bounds_of(field).into()),
        tuned: None,
        anonymised: plan.anonymised,
        summary: None,
        log_offset: None,
    };
    let mut sections = Vec::new();
    let NewSynopses { fields, ports, addresses } = synopses;
    sections.extend(fields.map(|record| (SYNOPSES, Extent::append_record(&mut file, &record))));
    sections.extend(ports.map(|record| (PORT_SYNOPSES, Extent::append_record(&mut file, &record))));
    for (tag, record) in ADDRESS_SYNOPSES.into_iter().zip(addresses) {
        sections.extend(record.map(|record| (tag, Extent::append_record(&mut file, &record))));
    }
    SegmentBody { file, info, block_rows: recipe.block_rows, entries, sections }
}

/// The tables of a segment's summary, from one pass over its flows.
fn summarise(flows: &Buffer, rows: &[u32]) -> Option<(Vec<TableDraft>, Option<LinkTraffic>)> {
    let bounds = |field| flows.rough_bounds(field);
    let mut links = LinkCollector::new(rows.len(), bounds);
    let scan = |fields: &[Field], visit: &mut dyn FnMut(&Batch)| {
        let mut fields = fields.to_vec();
        fields.extend(links.fields());
        fields.sort_unstable();
        fields.dedup();
        let mut chunk = Batch::default();
        for rows in rows.chunks(CHUNK_ROWS) {
            flows.gather_into(&fields, rows, &mut chunk);
            visit(&chunk);
            links.add(&chunk);
        }
        Ok::<_, Infallible>(())
    };
    let drafts = drafts_of(bounds, scan).ok()?;
    let first_row = rows.get(..1)?;
    Some((drafts, links.finish(|fields| flows.gather(fields, first_row))))
}

/// About how many bytes the blocks of a field take in `tier`, for rows in `order`. The cold tier's
/// encodings are too slow to try, so its size is estimated.
pub(crate) fn encoded_size(
    flows: &Buffer,
    field: Field,
    rows: &[u32],
    order: Order,
    tier: Tier,
) -> usize {
    let paired = order == Order::Reply;
    let recipe = Recipe { block_rows: BLOCK_ROWS, paired, ..Recipe::default() };
    if tier == Tier::Cold {
        return predictors::estimated_size(flows, rows, field, &recipe);
    }
    encode_column(flows, field, rows, &recipe).map_or(0, |column| column.bytes.len())
}

#[derive(Default)]
struct EncodedColumn {
    bounds: Bounds,
    bytes: Vec<u8>,
    blocks: Vec<BlockEntry>,
    encodings: u32,
    draft: Option<IndexDraft>,
}

impl EncodedColumn {
    fn push(&mut self, bounds: Bounds, sum: Option<u64>, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.bounds = self.bounds.union(bounds);
        let checked = (bytes.len() as u32, crc32fast::hash(bytes).to_le_bytes());
        self.blocks.push(BlockEntry {
            bounds: bounds.into(),
            bytes: (!bytes.is_empty()).then_some(checked),
            sum,
        });
    }

    fn append(mut self, later: EncodedColumn) -> EncodedColumn {
        self.bounds = self.bounds.union(later.bounds);
        self.bytes.extend(later.bytes);
        self.blocks.extend(later.blocks);
        self.encodings |= later.encodings;
        if let (Some(ours), Some(theirs)) = (&mut self.draft, later.draft) {
            ours.append(theirs);
        }
        self
    }
}

/// `None` if none of the rows has the field.
fn encode_column(
    flows: &Buffer,
    field: Field,
    rows: &[u32],
    recipe: &Recipe,
) -> Option<EncodedColumn> {
    let buffered = flows.column(field)?;
    if buffered.is_constant() {
        return Some(encode_constant(buffered, field, rows, recipe.block_rows));
    }
    let chain: Vec<Field> = predictors::chain(field, &recipe.predictors).collect();
    let task_blocks = TASK_ROWS / recipe.block_rows;
    let encode = |(task, rows): (usize, &[u32])| {
        let draft =
            |index| IndexDraft::new(index, recipe.tier, recipe.block_rows, field, buffered.range());
        let mut encoded =
            EncodedColumn { draft: recipe.index.and_then(draft), ..Default::default() };
        let mut coder = BlockCoder::new(recipe.policy, field).avoiding(recipe.avoided);
        let mut bytes = Vec::new();
        let mut block = Column::new(field.kind());
        for (number, rows) in (task * task_blocks..).zip(rows.chunks(recipe.block_rows)) {
            buffered.gather(rows, &mut block);
            let bounds = Bounds::of(&block);
            encoded.draft.iter_mut().for_each(|draft| draft.add(number, &block, bounds));
            let mut predicted = recipe.predict(flows, field, rows);
            if let Some(passed) = passed(flows, &chain, rows) {
                let natural = std::mem::replace(&mut block, Column::new(field.kind()));
                natural.gather_into(passed.rows(), &mut block);
                predicted = predicted
                    .map(|all| passed.rows().iter().map(|&row| all[row as usize]).collect());
            }
            bytes.clear();
            coder.encode(&block, bounds, predicted.as_deref(), &mut bytes);
            encoded.push(bounds, summary(field, &block), &bytes);
        }
        EncodedColumn { encodings: coder.used(), ..encoded }
    };
    let parts: Vec<_> =
        rows.par_chunks(task_blocks * recipe.block_rows).enumerate().map(encode).collect();
    parts.into_iter().reduce(EncodedColumn::append).filter(|whole| !whole.bounds.has_no_value())
}

/// The permutation that a chain of predictors gives one block. `None` if the chain is empty.
fn passed(flows: &Buffer, chain: &[Field], rows: &[u32]) -> Option<PredictorOrder> {
    let (&predictor, earlier) = chain.split_first()?;
    let values = flows.gather(&[predictor], rows);
    Some(PredictorOrder::by(values.column(predictor)?, passed(flows, earlier, rows).as_ref()))
}

/// Encodes a constant column. If its bounds determine the value, it needs no blocks at all.
fn encode_constant(
    buffered: &BufferColumn,
    field: Field,
    rows: &[u32],
    block_rows: usize,
) -> EncodedColumn {
    let mut encoded = EncodedColumn::default();
    let mut block = Column::new(field.kind());
    let mut bytes = Vec::new();
    for rows in rows.chunks(block_rows) {
        if block.len() != rows.len() {
            buffered.gather(rows, &mut block);
            encoded.bounds = Bounds::of(&block);
            bytes.clear();
            BlockCoder::new(Policy::Hot, field).encode(&block, encoded.bounds, None, &mut bytes);
        }
        if bytes.is_empty() {
            break;
        }
        encoded.push(encoded.bounds, None, &bytes);
    }
    encoded
}
