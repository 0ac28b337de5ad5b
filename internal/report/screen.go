package report

import (
	"slices"

	"xdpquant/internal/query"
)

// Warnings say that an answer is incomplete, if it is. Like Notes, they need Plain.
func Warnings(result query.Result) []string { return incomplete(result) }

// Notes are the lines that go under a table on a screen that scrolls, and so has no -n.
// Marks come first and totals last, as the screen may lack room for all.
func Notes(result query.Result) []string {
	result.More = false
	return slices.Concat(signs(result), remarks(result), totals(result), hints(result))
}

// FlowDetail is one flow of a result, as Printer.Detail prints it.
func FlowDetail(result query.Result, flow query.Flow) string {
	result.Flows = []query.Flow{flow}
	return detail(result)
}
