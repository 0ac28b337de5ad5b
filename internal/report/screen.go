package report

import "xdpquant/internal/monitor"

// Warnings say that an answer is incomplete, if it is. Like Notes, they need Plain.
func Warnings(result monitor.Result) []string { return incomplete(result) }

// Notes are the lines that go under a table on a screen that scrolls, and so has no -n.
func Notes(result monitor.Result) []string {
	result.More = false
	return append(legend(result), remarks(result)...)
}

// FlowDetail is one flow of a result, as Printer.Detail prints it.
func FlowDetail(result monitor.Result, flow monitor.Flow) string {
	result.Flows = []monitor.Flow{flow}
	return detail(result)
}
