//! Pushing `GROUP BY` down into the scan, so that only groups become Arrow arrays and text.
//!
//! A group looks like a flow whose counters are sums. So the aggregation stays in the plan as it is, and
//! merges the groups of the scan's partitions. Only `count(*)` has to become a sum.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column as SqlColumn, DFSchema};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::sum;
use datafusion::logical_expr::{
    Aggregate, Expr, LogicalPlan, Projection, Sort, TableScan, TableScanBuilder, cast,
};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};
use flow::{Field, Kind};
use query::{Grouping, Metric, Question, Side};
use serde::{Deserialize, Serialize};

use crate::columns::Column;
use crate::{Flows, external};

/// A longer list is sorted by DataFusion.
const MAX_LEADERS: usize = 10_000;

/// The groups that a scan gives in place of flows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PushedGroups {
    grouping: Grouping,
    /// If this is given, only so many leading groups are needed, with any that tie with the last.
    pub(crate) leaders: Option<(Metric, usize)>,
}

impl PushedGroups {
    /// The question for these groups of the flows of `question`.
    pub(crate) fn ask(&self, question: Question) -> Question {
        question.group_by(self.grouping.clone())
    }
}

#[derive(Debug)]
pub(crate) struct PushDownGroups;

impl OptimizerRule for PushDownGroups {
    fn name(&self) -> &str {
        "push_down_groups_of_flows"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::TopDown)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let rewritten = match &plan {
            LogicalPlan::Sort(sort) => with_leaders(sort)?,
            LogicalPlan::Aggregate(aggregate) => pushed(aggregate, None)?,
            _ => None,
        };
        Ok(rewritten.map_or(Transformed::no(plan), Transformed::yes))
    }
}

/// The position in `schema` of the column that an expression is.
fn position(expr: &Expr, schema: &DFSchema) -> Option<usize> {
    match expr {
        Expr::Alias(alias) => position(&alias.expr, schema),
        Expr::Column(column) => schema.maybe_index_of_column(column),
        _ => None,
    }
}

/// The same sort, if its input is an aggregation whose scan can give just the leading groups.
fn with_leaders(sort: &Sort) -> Result<Option<LogicalPlan>> {
    let first = sort.expr.first().filter(|first| !first.asc);
    let sorted = first.and_then(|first| position(&first.expr, sort.input.schema()));
    let Some((sorted, limit)) =
        sorted.zip(sort.fetch.filter(|limit| (1..=MAX_LEADERS).contains(limit)))
    else {
        return Ok(None);
    };
    let input = match &*sort.input {
        LogicalPlan::Aggregate(aggregate) => pushed(aggregate, Some((sorted, limit)))?,
        LogicalPlan::Projection(Projection { expr, input, .. })
            if let LogicalPlan::Aggregate(aggregate) = &**input
                && let Some(sorted) = position(&expr[sorted], &aggregate.schema) =>
        {
            let project = |groups| Projection::try_new(expr.clone(), Arc::new(groups));
            pushed(aggregate, Some((sorted, limit)))?
                .map(project)
                .transpose()?
                .map(LogicalPlan::Projection)
        }
        _ => None,
    };
    Ok(input.map(|input| LogicalPlan::Sort(Sort { input: Arc::new(input), ..sort.clone() })))
}

fn field_of(expr: &Expr) -> Option<Field> {
    let Expr::Column(column) = expr else { return None };
    Some(Column::named(&column.name)?.field)
}

/// What an aggregate function is made of.
#[derive(Clone, Copy, PartialEq)]
enum GroupMeasure {
    /// The function gives the same on the groups' values of a field as on the flows'.
    Field(Field),
    Count,
}

fn measure_of(expr: &Expr) -> Option<GroupMeasure> {
    let call = match expr {
        Expr::Alias(alias) => return measure_of(&alias.expr),
        Expr::AggregateFunction(call) if !call.params.distinct && call.params.filter.is_none() => {
            call
        }
        _ => return None,
    };
    let [argument] = &call.params.args[..] else { return None };
    let counters =
        [Field::PACKETS, Field::BYTES, Field::OUT_PACKETS, Field::OUT_BYTES, Field::FLOWS];
    match (call.func.name(), field_of(argument)) {
        ("count", _) if matches!(argument, Expr::Literal(value, _) if !value.is_null()) => {
            Some(GroupMeasure::Count)
        }
        ("sum", Some(field)) if counters.contains(&field) => Some(GroupMeasure::Field(field)),
        ("min", Some(field @ Field::START_MS)) | ("max", Some(field @ Field::END_MS)) => {
            Some(GroupMeasure::Field(field))
        }
        _ => None,
    }
}

/// The order of a measure. In SQL a group without a value may come first, so all flows must have one.
fn order_of(measure: GroupMeasure, flows: &Flows) -> Option<Metric> {
    let has_all = |field| flows.sites.iter().all(|site| !site.snapshot.bounds(field).absent);
    match measure {
        GroupMeasure::Count | GroupMeasure::Field(Field::FLOWS) => Some(Metric::Flows),
        GroupMeasure::Field(Field::PACKETS) if has_all(Field::PACKETS) => {
            Some(Metric::Packets(Side::In))
        }
        GroupMeasure::Field(Field::BYTES) if has_all(Field::BYTES) => Some(Metric::Bytes(Side::In)),
        GroupMeasure::Field(_) => None,
    }
}

/// The aggregation on a scan of groups, if it can be. `leaders` is the position of the output column
/// by which the groups are sorted downwards, and how many of them are wanted.
fn pushed(aggregate: &Aggregate, leaders: Option<(usize, usize)>) -> Result<Option<LogicalPlan>> {
    let LogicalPlan::TableScan(scan @ TableScan { fetch: None, .. }) = &*aggregate.input else {
        return Ok(None);
    };
    let provider = source_as_provider(&scan.source).ok();
    let flows = provider.as_ref().and_then(|provider| provider.downcast_ref::<Flows>());
    let Some(flows) = flows.filter(|flows| flows.groups.is_none()) else { return Ok(None) };

    let is_key = |field: &Field| {
        matches!(field.kind(), Kind::Address | Kind::Number(..=32))
            && field.to_string().parse::<query::Key>().is_ok()
    };
    let keys: Option<Vec<Field>> =
        aggregate.group_expr.iter().map(|key| field_of(key).filter(is_key)).collect();
    let measures: Option<Vec<GroupMeasure>> = aggregate.aggr_expr.iter().map(measure_of).collect();
    let Some((keys, measures)) = keys.filter(|keys| !keys.is_empty()).zip(measures) else {
        return Ok(None);
    };
    // A record counts as one flow, unless an archive stores `flows`.
    let counts = measures.contains(&GroupMeasure::Count);
    if counts && !flows.sites.iter().all(|site| site.snapshot.lacks(Field::FLOWS)) {
        return Ok(None);
    }

    let order = |(sorted, limit): (usize, usize)| {
        Some((order_of(measures[sorted.checked_sub(keys.len())?], flows)?, limit))
    };
    let names: Vec<String> = keys.iter().map(Field::to_string).collect();
    let groups = PushedGroups {
        grouping: names.join(",").parse().map_err(external)?,
        leaders: leaders.and_then(order),
    };
    let mut projection = scan.projection.clone();
    if let Some(columns) = projection.as_mut().filter(|_| counts) {
        let flows = flows.schema.index_of("flows")?;
        columns.extend((!columns.contains(&flows)).then_some(flows));
    }
    let source = provider_as_source(Arc::new(Flows { groups: Some(groups), ..flows.clone() }));
    let input = TableScanBuilder::new(scan.table_name.clone(), source)
        .with_projection(projection)
        .with_filters(scan.filters.clone())
        .build()?;
    over_groups(aggregate, &measures, input).map(Some)
}

/// An aggregation with the same columns as `aggregate`, whose input is groups.
fn over_groups(
    aggregate: &Aggregate,
    measures: &[GroupMeasure],
    groups: TableScan,
) -> Result<LogicalPlan> {
    let flows = Expr::Column(SqlColumn::new(Some(groups.table_name.clone()), "flows"));
    let mut columns: Vec<Expr> = aggregate.schema.columns().into_iter().map(Expr::Column).collect();
    let mut functions = aggregate.aggr_expr.clone();
    for at in (0..measures.len()).filter(|&at| measures[at] == GroupMeasure::Count) {
        let output = aggregate.group_expr.len() + at;
        let name = format!("records {at}");
        functions[at] = sum(flows.clone()).alias(&name);
        let count = cast(Expr::Column(SqlColumn::new_unqualified(name)), DataType::Int64);
        columns[output] = count.alias(aggregate.schema.field(output).name());
    }
    let input = Arc::new(LogicalPlan::TableScan(groups));
    let merged = Aggregate::try_new(input, aggregate.group_expr.clone(), functions)?;
    Projection::try_new(columns, Arc::new(LogicalPlan::Aggregate(merged)))
        .map(LogicalPlan::Projection)
}
