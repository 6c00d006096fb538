//! Asking the question, and handing its answer to the printer.

use std::io::{self, Write};

use query::{Explanation, Question, Searcher};

use super::printer::Printer;
use super::{Report, Request};
use crate::commands::memory;
use crate::exit::Usage;

impl Request {
    pub(super) fn answer(self) -> anyhow::Result<()> {
        let Request { mut searcher, question, report, .. } = self;
        if !question.groupings.is_empty() || question.order.is_some() {
            searcher =
                searcher.with_memory(self.memory.unwrap_or_else(memory::default_limit) as usize);
        }
        let explanation = self.explains.then(Explanation::default);
        if let Some(explanation) = &explanation {
            searcher = searcher.explain_in(explanation);
        }

        let printer = Printer {
            form: self.form,
            style: self.style,
            muted: self.explains,
            closing: self.closing,
        };
        report.print(&searcher, &question, &printer)?;
        Ok(explanation.map_or(Ok(()), |notes| write!(io::stdout(), "{notes}"))?)
    }
}

impl Report {
    fn print(
        &self,
        searcher: &Searcher,
        question: &Question,
        printer: &Printer,
    ) -> anyhow::Result<()> {
        match self {
            Report::Count => printer.line(searcher.count(question)?)?,
            Report::Estimate if searcher.archives()?.is_empty() => {
                return Err(Usage::error(
                    "--estimate needs an archive; other files have no synopses",
                ));
            }
            Report::Estimate => {
                printer.line(format_args!("about {} (estimate)", searcher.estimate(question)?))?;
            }
            Report::Totals => printer.totals(&searcher.answer(question)?)?,
            Report::Rows if question.groupings.is_empty() && question.order.is_none() => {
                printer.list(searcher, question)?;
            }
            Report::Rows => printer.answer(searcher.stream(question)?)?,
            Report::Statistics(statistics) => {
                printer.statistics(searcher.stream(question)?, statistics, question.limit)?;
            }
        }
        Ok(())
    }
}
