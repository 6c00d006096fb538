//! The table: snapshots of some archives, and how a scan of them is planned.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use colstore::{Partition, Snapshot};
use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Statistics;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::optimizer::OptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::prelude::SessionContext;
use flow::{Field, Kind};
use query::{ArchiveSource, Filter, Join, Question, Searcher};

use crate::columns::{self, Column};
use crate::grouping::{PushDownGroups, PushedGroups};
use crate::place::Place;
use crate::scan::{FlowScan, Request};
use crate::{Joins, external, failed, pushdown, register_functions, statistics};

/// The flows of one or more archives, as they stood when the table was opened. Local archives keep
/// those files for as long as the table, or a plan made from it, lives.
#[derive(Clone)]
pub struct Flows {
    pub(crate) sites: Vec<Site>,
    pub(crate) joins: Joins,
    pub(crate) schema: SchemaRef,
    /// If this is given, the rows are groups.
    pub(crate) groups: Option<PushedGroups>,
}

#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) place: Place,
    pub(crate) snapshot: Arc<Snapshot>,
}

/// A partition of an archive or a single segment, and the position of its site.
pub(crate) type Listed = (usize, Partition);

/// A plan names single segments, which spread more evenly over its tasks, if it has at most this many.
/// A larger one names whole partitions, so that its size does not grow with the segments.
const MAX_NAMED_SEGMENTS: usize = 4096;

/// One task finds the leading groups of up to this many flows. Of more it does so only if the summaries
/// are likely to answer, since a scan is better shared out.
const MAX_ROWS_OF_ONE_TASK: u64 = 1 << 30;

fn segment_count(parts: &[Listed]) -> usize {
    parts.iter().map(|(_, part)| part.segment_count()).sum()
}

impl Flows {
    /// Reads the manifests of archives, each a folder or an `s3://` URL. The settings for those
    /// come from the `AWS_` variables of the environment.
    pub fn open(archives: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<Flows> {
        let mut places = Vec::new();
        for archive in archives {
            let place = Place::new(archive.as_ref())?;
            if places.contains(&place) {
                return Err(external(format!("{place}: named twice, so it would count twice")));
            }
            places.push(place);
        }
        let storages: Vec<_> = places.iter().map(Place::storage).collect::<Result<_>>()?;
        let mut searcher = Searcher::of_storages(storages);
        searcher.refresh().map_err(failed)?;

        let snapshots = searcher.archives().map_err(failed)?;
        let site = |(place, snapshot)| Site { place, snapshot };
        Ok(Flows {
            sites: places.into_iter().zip(snapshots).map(site).collect(),
            joins: Joins::default(),
            groups: None,
            schema: Arc::new(columns::schema(searcher.fields().map_err(failed)?, "UTC")),
        })
    }

    /// With the columns that `joins` give to each flow's addresses, such as `src_tag_site` and
    /// `dst_country`. They take the place of any earlier joins.
    pub fn with_joins(self, joins: &Joins) -> Result<Flows> {
        let mut fields = self.fields();
        fields.extend(joins.tables()?.iter().flat_map(Join::fields));
        let schema = Arc::new(columns::schema(fields, &columns::zone(&self.schema)));
        Ok(Flows { joins: joins.clone(), schema, ..self })
    }

    /// With timestamps in a zone such as `Europe/Zurich` or `+02:00`, in place of UTC. Times that
    /// name no zone are then read in it, and days begin at its midnight.
    pub fn in_zone(self, zone: &str) -> Result<Flows> {
        zone.parse::<Tz>()?;
        let schema = columns::schema(self.fields(), zone);
        Ok(Flows { schema: Arc::new(schema), ..self })
    }

    /// Makes it the table `flows` of a context, in place of any earlier one, and adds the functions
    /// and the rule that pushes groups down.
    pub fn register(self, context: &SessionContext) -> Result<()> {
        register_functions(&mut *context.state_ref().write())?;
        context.remove_optimizer_rule(PushDownGroups.name());
        context.add_optimizer_rule(Arc::new(PushDownGroups));
        context.deregister_table("flows")?;
        context.register_table("flows", Arc::new(self)).map(drop)
    }

    fn fields(&self) -> BTreeSet<Field> {
        let columns = self.schema.fields().iter().filter_map(|typed| Column::named(typed.name()));
        columns.map(|column| column.field).collect()
    }

    fn partitions(&self) -> Vec<Listed> {
        let sites = self.sites.iter().enumerate();
        sites
            .flat_map(|(at, site)| {
                site.snapshot.partitions().iter().map(move |part| (at, part.clone()))
            })
            .collect()
    }

    /// What a scan has to read, as far as the bounds tell.
    fn partitions_for(&self, filter: &Filter) -> Vec<Listed> {
        let mut partitions = self.partitions();
        partitions.retain(|(_, partition)| ArchiveSource::may_pass_in(partition, filter));
        partitions
    }

    /// The same as single segments, unless those are too many.
    fn parts_for(&self, filter: &Filter) -> Result<Vec<Listed>> {
        let partitions = self.partitions_for(filter);
        if segment_count(&partitions) > MAX_NAMED_SEGMENTS {
            return Ok(partitions);
        }
        let mut parts = Vec::new();
        for (site, partition) in partitions {
            let segments = self.sites[site].snapshot.segments_of(&partition).map_err(external)?;
            let wanted = segments.iter().filter(|segment| ArchiveSource::may_pass(segment, filter));
            parts.extend(
                wanted.map(|segment| (site, Partition::of_segments(vec![segment.clone()]))),
            );
        }
        Ok(parts)
    }
}

impl fmt::Debug for Flows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.sites.iter().map(|site| &site.place)).finish()
    }
}

#[async_trait]
impl TableProvider for Flows {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        self.groups.is_none().then(|| statistics::of_manifest(&self.partitions(), &self.schema))
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = |filter: &&Expr| match pushdown::translate(filter) {
            Some(pushed) if pushed.exact => TableProviderFilterPushDown::Exact,
            Some(_) => TableProviderFilterPushDown::Inexact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(filters.iter().map(support).collect())
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let schema = datafusion::common::project_schema(&self.schema, projection)?;
        let pushed = filters.iter().filter_map(pushdown::translate);
        let filter = Filter::all(pushed.map(|pushed| pushed.filter));
        let partitions = self.partitions_for(&filter);
        let is_for_one_task = filter.fields().iter().all(|field| field.kind() == Kind::Time)
            || partitions.iter().map(|(_, part)| part.rows()).sum::<u64>() <= MAX_ROWS_OF_ONE_TASK;
        let leaders =
            self.groups.as_ref().and_then(|groups| groups.leaders).filter(|_| is_for_one_task);
        let wanted = if leaders.is_some() { partitions } else { self.parts_for(&filter)? };
        if wanted.is_empty() {
            return Ok(Arc::new(EmptyExec::new(schema)));
        }

        let mut statistics = statistics::of_manifest(&wanted, &schema);
        let fields = columns::of_schema(&schema)?.into_iter().map(|column| column.field);
        let mut question = Question::default().fields(fields);
        if filter != Filter::default() {
            question = question.filter(filter);
            let share = statistics::share(self, &wanted, question.clone()).await?;
            statistics = statistics::narrowed(statistics, share);
        }
        question.limit = limit;
        if let Some(limit) = limit {
            statistics = statistics
                .with_fetch(Some(limit), 0, session.config().target_partitions())?
                .to_inexact();
        }
        if let Some(groups) = &self.groups {
            question = groups.ask(question);
            statistics = Statistics::new_unknown(&schema);
        }
        if let Some((order, limit)) = leaders {
            question = question.order_by(order).limit(limit);
        }
        let request = Request {
            spans: self.sites.iter().map(|site| site.snapshot.describe_spans()).collect(),
            places: self.sites.iter().map(|site| site.place.clone()).collect(),
            joins: self.joins.clone(),
            question,
            segments: (segment_count(&wanted), segment_count(&self.partitions())),
        };
        let groups = grouped(
            wanted,
            if leaders.is_some() { 1 } else { session.config().target_partitions() },
        );
        let snapshots = self.sites.iter().map(|site| Arc::clone(&site.snapshot)).collect();
        let scan = FlowScan::new(request, schema, FlowScan::listing(&groups)?);
        Ok(Arc::new(scan.planned_on(snapshots, statistics)))
    }
}

/// At most `count` groups of about as many flows each. Their segments stay in order.
fn grouped(segments: Vec<Listed>, count: usize) -> Vec<Vec<Listed>> {
    let mut groups = vec![(0, Vec::new()); count.clamp(1, segments.len().max(1))];
    for segment in segments {
        if let Some((rows, group)) = groups.iter_mut().min_by_key(|(rows, _)| *rows) {
            *rows += segment.1.rows();
            group.push(segment);
        }
    }
    groups.into_iter().map(|(_, group)| group).collect()
}
