package matrix

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/smtp"
	"net/textproto"
	"strings"
	"time"

	"golang.org/x/net/websocket"

	"xdpquant/internal/lab"
	"xdpquant/internal/query"
)

func messagePairings() []pairing {
	return []pairing{
		{"smtp/go-go/greeting", smtpServer, smtpClient, 0, ""},
		{"websocket/go-go/ask", webSocketServer(answerMessages), webSocketClient(askMessages), lasting | ledByClient, ""},
		{"websocket/go-go/push", webSocketServer(pushEvents), webSocketClient(confirmEvents), 0, query.Push},
		{"dns/dig-dnsmasq/udp", dnsmasq, dig("+notcp"), overUDP | quick, ""},
		{"dns/dig-dnsmasq/tcp", dnsmasq, dig("+tcp"), 0, ""},
		{"dns/dig-dnsmasq/tcp-keep", dnsmasq, dig("+tcp", "+keepopen"), 0, ""},
	}
}

// smtpServer greets late, and works for as long as a command's argument says.
func smtpServer(r *run) {
	go accept(r.listen(r.address()), func(conn net.Conn) {
		text := textproto.NewConn(conn)
		time.Sleep(2 * slowWork)
		for reply := "220 matrix"; text.PrintfLine("%s", reply) == nil && reply != "221 bye"; {
			line, err := text.ReadLine()
			if err != nil {
				return
			}
			verb, argument, _ := strings.Cut(line, " ")
			work, _ := time.ParseDuration(argument)
			time.Sleep(work)
			if reply = "250 ok"; verb == "QUIT" {
				reply = "221 bye"
			}
		}
	})
}

func smtpClient(r *run) {
	const perSession = 15
	r.eachClient(func(client int) error {
		for n := 0; n < r.requests; {
			conn, err := r.dial()
			if err != nil {
				return err
			}
			session, err := smtp.NewClient(conn, lab.ServerIP)
			if err != nil {
				return err
			}
			err = r.time(func() error { return session.Hello("matrix") })
			for end := n + perSession; n < end && err == nil; n++ {
				err = r.time(func() error { return session.Verify(work(client, n, usualWork).String()) })
			}
			if err = errors.Join(err, r.time(session.Quit)); err != nil {
				return err
			}
		}
		return nil
	})
}

func webSocketServer(handle websocket.Handler) func(*run) {
	return func(r *run) {
		listener := r.listen(r.address())
		go func() { _ = http.Serve(listener, handle) }()
	}
}

func webSocketClient(talk func(r *run, client int, socket *websocket.Conn) error) func(*run) {
	return func(r *run) {
		r.eachClient(func(client int) error {
			config, err := websocket.NewConfig("ws://"+r.address(), "http://"+r.address())
			if err != nil {
				return err
			}
			conn, err := r.dial()
			if err != nil {
				return err
			}
			var socket *websocket.Conn
			if err := r.time(func() (err error) {
				socket, err = websocket.NewClient(config, conn)
				return err
			}); err != nil {
				return err
			}
			defer socket.Close()
			return talk(r, client, socket)
		})
	}
}

func answerMessages(socket *websocket.Conn) {
	for work := time.Duration(0); websocket.JSON.Receive(socket, &work) == nil; {
		time.Sleep(work)
		_ = websocket.JSON.Send(socket, "done")
	}
}

func askMessages(r *run, client int, socket *websocket.Conn) error {
	return r.eachRequest(client, usualWork, func(work time.Duration) error {
		return r.time(func() error {
			return errors.Join(websocket.JSON.Send(socket, work), websocket.JSON.Receive(socket, new(string)))
		})
	})
}

func pushEvents(socket *websocket.Conn) {
	for n := 0; ; n++ {
		time.Sleep(2 * usualWork)
		if websocket.JSON.Send(socket, fmt.Sprint("event ", n)) != nil || websocket.JSON.Receive(socket, new(string)) != nil {
			return
		}
	}
}

func confirmEvents(r *run, client int, socket *websocket.Conn) error {
	return r.eachRequest(client, 0, func(time.Duration) error {
		return errors.Join(websocket.JSON.Receive(socket, new(string)), websocket.JSON.Send(socket, "seen"))
	})
}
