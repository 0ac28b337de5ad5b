package matrix

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"xdpquant/internal/query"
)

// In a dialogue one call carries all requests. In a feed each call gets several messages.
const unary, dialogue, feed = "/matrix/Unary", "/matrix/Dialogue", "/matrix/Feed"

type grpcPair struct {
	method         string
	secure, shared bool
}

func grpcPairings() []pairing {
	pair := func(name string, g grpcPair, traits trait, mark string) pairing {
		return pairing{name, g.serve, g.ask, traits, mark}
	}
	return []pairing{
		pair("grpc/go-go/unary", grpcPair{method: unary}, lasting, ""),
		pair("grpc/go-go/many", grpcPair{method: unary, shared: true}, 0, ""),
		pair("grpc/go-go/dialogue", grpcPair{method: dialogue}, lasting, ""),
		pair("grpc/go-go/feed", grpcPair{method: feed}, 0, ""),
		pair("grpc-tls/go-go/unary", grpcPair{method: unary, secure: true}, quick|lasting, ""),
		pair("grpc-tls/go-go/many", grpcPair{method: unary, secure: true, shared: true}, 0, query.Overlapped),
		pair("grpc-tls/go-go/dialogue", grpcPair{method: dialogue, secure: true}, lasting, ""),
		pair("grpc-tls/go-go/feed", grpcPair{method: feed, secure: true}, 0, ""),
	}
}

func (g grpcPair) serve(r *run) {
	security := insecure.NewCredentials()
	if g.secure {
		security = credentials.NewTLS(r.serverTLS())
	}
	server, listener := grpc.NewServer(grpc.Creds(security), grpc.UnknownServiceHandler(g.answer)), r.listen(r.address())
	r.t.Cleanup(server.Stop)
	go func() { _ = server.Serve(listener) }()
}

func (g grpcPair) answer(_ any, stream grpc.ServerStream) error {
	const feedMessages, feedPause = 3, 15 * time.Millisecond
	reply := wrapperspb.Bytes(make([]byte, 100))
	for {
		var work durationpb.Duration
		if err := stream.RecvMsg(&work); err != nil {
			return unlessEOF(err)
		}
		time.Sleep(work.AsDuration())
		err := stream.SendMsg(reply)
		for sent := 1; g.method == feed && sent < feedMessages && err == nil; sent++ {
			time.Sleep(feedPause)
			err = stream.SendMsg(reply)
		}
		if err != nil || g.method != dialogue {
			return err
		}
	}
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (g grpcPair) connect(r *run) (*grpc.ClientConn, error) {
	security := insecure.NewCredentials()
	if g.secure {
		security = credentials.NewTLS(r.clientTLS())
	}
	conn, err := grpc.NewClient("passthrough:"+r.address(), grpc.WithTransportCredentials(security),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return r.dial() }))
	if err != nil {
		return nil, err
	}
	// A call's time would otherwise hold the handshakes.
	conn.Connect()
	for state := conn.GetState(); state == connectivity.Idle || state == connectivity.Connecting; state = conn.GetState() {
		conn.WaitForStateChange(r.t.Context(), state)
	}
	return conn, nil
}

func (g grpcPair) ask(r *run) {
	connect := func() (*grpc.ClientConn, error) { return g.connect(r) }
	if g.shared {
		connect, r.together = sync.OnceValues(connect), r.clients
	}
	var closing sync.Map
	r.eachClient(func(client int) error {
		conn, err := connect()
		if err != nil {
			return err
		}
		closing.Store(conn, nil)
		return g.call(r, conn, client)
	})
	for conn := range closing.Range {
		r.check(conn.(io.Closer).Close())
	}
}

func (g grpcPair) call(r *run, conn *grpc.ClientConn, client int) error {
	var stream grpc.ClientStream
	var reply wrapperspb.BytesValue
	drain := func() (err error) {
		for err == nil {
			err = stream.RecvMsg(&reply)
		}
		stream = nil
		return unlessEOF(err)
	}
	err := r.eachRequest(client, usualWork, func(work time.Duration) error {
		err := r.time(func() (err error) {
			if g.method == unary {
				return conn.Invoke(r.t.Context(), unary, durationpb.New(work), &reply)
			}
			if stream == nil {
				if stream, err = conn.NewStream(r.t.Context(), &grpc.StreamDesc{ServerStreams: true, ClientStreams: g.method == dialogue}, g.method); err != nil {
					return err
				}
			}
			return errors.Join(stream.SendMsg(durationpb.New(work)), stream.RecvMsg(&reply))
		})
		if err == nil && g.method == feed {
			return drain()
		}
		return err
	})
	if err == nil && g.method == dialogue {
		return r.time(func() error { return errors.Join(stream.CloseSend(), drain()) })
	}
	return err
}
