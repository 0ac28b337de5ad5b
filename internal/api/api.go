// Package api connects clients to a running instance, by HTTP and JSON over a
// unix socket. The socket's file mode is the only access control.
package api

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"xdpquant/internal/query"
)

const (
	topRoute      = "/v1/top"
	overviewRoute = "/v1/overview"
	statusRoute   = "/v1/status"
	samplesRoute  = "/v1/samples"
	snapshotRoute = "/v1/snapshot"
	detachRoute   = "/v1/detach"
)

// failure is the body of a reply that is not a success.
type failure struct {
	Error string `json:"error"`
}

func encodeRequest(request query.Request) url.Values {
	return url.Values{
		"kind": {request.Kind}, "by": {request.By}, "endpoint": {request.Endpoint}, "sort": {request.Sort}, "last": {request.Last},
		"n": {strconv.Itoa(request.Limit)}, "q": request.Quantiles, "only": request.Only, "except": request.Except, "histogram": {strconv.FormatBool(request.Histogram)},
	}
}

func parseQuery(rawQuery string, known url.Values) (url.Values, error) {
	values, err := url.ParseQuery(rawQuery)
	// Ignoring a newer client's parameter would answer another question than the one asked.
	for name := range values {
		if !known.Has(name) {
			return nil, fmt.Errorf("this version of the instance knows no parameter %q", name)
		}
	}
	return values, err
}

func decodeRequest(rawQuery string) (query.Request, error) {
	values, err := parseQuery(rawQuery, encodeRequest(query.Request{}))
	if err != nil {
		return query.Request{}, err
	}
	request := query.Request{
		Kind: values.Get("kind"), By: values.Get("by"), Endpoint: values.Get("endpoint"), Sort: values.Get("sort"),
		Last: values.Get("last"), Limit: query.DefaultLimit,
	}
	request.Quantiles, request.Only, request.Except = list(values, "q"), list(values, "only"), list(values, "except")
	if values.Has("n") {
		if request.Limit, err = strconv.Atoi(values.Get("n")); err != nil {
			return query.Request{}, fmt.Errorf("n must be a whole number, not %q", values.Get("n"))
		}
	}
	request.Histogram, err = parseSwitch(values, "histogram")
	return request, err
}

// list takes both commas and repeats.
func list(values url.Values, name string) (items []string) {
	for _, joined := range values[name] {
		items = slices.AppendSeq(items, strings.SplitSeq(joined, ","))
	}
	return items
}

// parseSwitch reads a parameter that is false unless given.
func parseSwitch(values url.Values, name string) (bool, error) {
	on, err := strconv.ParseBool(values.Get(name))
	if err != nil && values.Has(name) {
		return false, fmt.Errorf("%s must be true or false, not %q", name, values.Get(name))
	}
	return on, nil
}
