package umbridge

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/lipsolve/lipsolve/sdk"
)

const (
	maxReply = 16 << 20
	// A server that refuses connections is tried again after pauses that double from the first to the last.
	firstPause, lastPause = 50 * time.Millisecond, 2 * time.Second
)

type client struct {
	base *url.URL
	http http.Client
}

func newClient(address string) (*client, error) {
	base, err := url.Parse(strings.TrimSpace(address))
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf(`url must be like "http://localhost:4242", not %q`, address)
	}
	// A redirect would send the points to a server that the user did not name.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	// Each request has a connection of its own, as from the reference client. An idle one holds a thread of the C++
	// server, and a POST is lost if the server closes it just then.
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DisableKeepAlives = true
	return &client{base: base, http: http.Client{Transport: transport, CheckRedirect: stay}}, nil
}

// callPatiently waits for a server that is restarting. One that stays away ends the run.
func (c *client) callPatiently(ctx context.Context, route string, body, reply any) error {
	for pause := firstPause; ; pause *= 2 {
		err := c.call(ctx, route, body, reply)
		if failed, ok := errors.AsType[*net.OpError](err); !ok || failed.Op != "dial" && failed.Op != "proxyconnect" || ctx.Err() != nil {
			return err
		}
		if pause > lastPause {
			return sdk.Fatal(err)
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}

// call posts body to a route, or gets the route if body is nil.
func (c *client) call(ctx context.Context, route string, body, reply any) error {
	status, data, err := c.exchange(ctx, route, body)
	switch {
	case err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fmt.Errorf("%s timed out", c.base.JoinPath(route).Redacted())
	case err != nil:
		return sdk.Crashed(fmt.Errorf("no answer from the UM-Bridge server: %w", err))
	}
	if err := decode(status, data, reply); err != nil {
		return fmt.Errorf("%s: %w", c.base.JoinPath(route).Redacted(), err)
	}
	return nil
}

func (c *client) exchange(ctx context.Context, route string, body any) (status int, data []byte, err error) {
	method, payload := http.MethodGet, []byte(nil)
	if body != nil {
		if payload, err = json.Marshal(body); err != nil {
			return 0, nil, err
		}
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, c.base.JoinPath(route).String(), bytes.NewReader(payload))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	data, err = io.ReadAll(io.LimitReader(response.Body, maxReply+1))
	return response.StatusCode, data, err
}

// notFinite matches what servers print, outside JSON's rules, in a list of numbers.
var notFinite = regexp.MustCompile(`(?i)[\[,]\s*"?[-+]?(nan|inf|infinity|none)"?\s*[\],]`)

func decode(status int, data []byte, reply any) error {
	var refusal struct {
		Error *struct{ Type, Message string }
	}
	switch {
	case len(data) > maxReply:
		return sdk.Fatal(fmt.Errorf("the reply is larger than %d MiB", maxReply>>20))
	case json.Unmarshal(data, &refusal) == nil && refusal.Error != nil:
		return fmt.Errorf("%.100q: %.500q", refusal.Error.Type, refusal.Error.Message)
	case status == http.StatusTooManyRequests || status > http.StatusNotImplemented:
		return sdk.Crashed(fmt.Errorf("HTTP status %d: %.200q", status, data))
	case status != http.StatusOK:
		return fmt.Errorf("HTTP status %d: %.200q", status, data)
	}
	err := json.Unmarshal(data, reply)
	switch {
	case err == nil:
		return nil
	case notFinite.Match(data):
		return fmt.Errorf("the server gave no finite number: %.200q", data)
	}
	return sdk.Fatal(fmt.Errorf("the reply is not in the UM-Bridge protocol: %.200q", data))
}
