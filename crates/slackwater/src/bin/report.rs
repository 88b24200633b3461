use clap::Parser;
use slackwater::Common;
use std::path::PathBuf;
use std::process::ExitCode;

/// Write one page with the answer and the plots of a study, or compare all studies below a folder.
#[derive(Parser)]
#[command(name = "report", version)]
#[command(after_help = "Example:\n  report out/my-study -o report.html")]
struct Arguments {
    /// A study's folder, or a folder of studies
    folder: PathBuf,
    /// The page to write [default: report.html in the folder]
    #[arg(short, long)]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    let Arguments { folder, output, common } = slackwater::arguments();
    let result =
        slackwater_report::run(&folder, &output.unwrap_or_else(|| folder.join(slackwater_folder::REPORT)));
    common.report(result, |written| {
        let table = written.csv.as_ref().map_or(String::new(), |csv| format!(" and {}", csv.display()));
        format!("report: {}, with {} plots{table}", written.report.display(), written.plots.len())
    })
}
