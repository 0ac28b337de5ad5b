package matrix

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"

	"xdpquant/internal/lab"
	"xdpquant/internal/query"
)

func databasePairings() []pairing {
	return []pairing{
		{"redis/go-redis/single", redisServer(false), goRedis(false, 1), lasting, ""},
		{"redis/go-redis/batch", redisServer(false), goRedis(false, 100), bulky, ""},
		{"redis/go-redis/paced", redisServer(false), pacedPipeline, quick, query.Overlapped},
		{"redis-tls/go-redis/single", redisServer(true), goRedis(true, 1), lasting, ""},
		{"postgres/pgbench/simple", postgres, pgbench("disable", "simple"), lasting, ""},
		{"postgres-tls/pgbench/extended", postgres, pgbench("require", "extended"), lasting, ""},
	}
}

func redisServer(secure bool) func(*run) {
	return func(r *run) {
		args := []string{"--bind", lab.ServerIP, "--protected-mode", "no", "--save", "", "--enable-debug-command", "yes", "--port", fmt.Sprint(r.port)}
		if secure {
			args = append(args, "--port", "0", "--tls-port", fmt.Sprint(r.port), "--tls-cert-file", r.certificate, "--tls-key-file", r.secret, "--tls-auth-clients", "no")
		}
		r.daemon(r.command("redis-server", args...))
	}
}

// redisCommand holds up every connection.
func redisCommand(work time.Duration) []any {
	if work == 0 {
		return []any{"GET", "absent"}
	}
	return []any{"DEBUG", "SLEEP", work.Seconds()}
}

// goRedis sends so many commands at a time, and times them as one.
func goRedis(secure bool, batch int) func(*run) {
	return func(r *run) {
		r.requests *= 2
		r.eachClient(func(client int) error {
			db := redis.NewClient(&redis.Options{PoolSize: 1, Dialer: func(context.Context, string, string) (net.Conn, error) {
				conn, err := r.dial()
				if secure && err == nil {
					conn = tls.Client(conn, r.clientTLS())
				}
				return conn, err
			}})
			defer db.Close()
			if err := db.Ping(r.t.Context()).Err(); err != nil {
				return err
			}
			return r.eachRequest(client, 0, func(work time.Duration) error {
				if client > 0 {
					work = 0 // The first client's stalls are everyone's.
				}
				pipeline := db.Pipeline()
				for pipeline.Do(r.t.Context(), redisCommand(work)...); pipeline.Len() < batch; {
					pipeline.Do(r.t.Context(), redisCommand(0)...)
				}
				return r.time(func() error {
					if _, err := pipeline.Exec(r.t.Context()); !errors.Is(err, redis.Nil) {
						return err
					}
					return nil
				})
			})
		})
	}
}

// pacedPipeline sends on a clock, whatever is still unanswered.
func pacedPipeline(r *run) {
	const pace, stallEvery = 5 * time.Millisecond, 300
	r.clients, r.requests = 2, 2*stallEvery
	r.eachClient(func(client int) error {
		conn, err := r.dial()
		if err != nil {
			return err
		}
		defer conn.Close()
		starts := make(chan time.Time, r.requests)
		go func() {
			defer close(starts)
			for n := range r.requests {
				command := redisCommand(0)
				if client == 0 && n%stallEvery == stallEvery/2 {
					command = redisCommand(slowWork)
				}
				starts <- time.Now()
				fmt.Fprintln(conn, command...)
				time.Sleep(pace)
			}
		}()
		replies := bufio.NewReader(conn)
		for start := range starts {
			if _, err := replies.ReadString('\n'); err != nil {
				return err
			}
			r.record(start, time.Since(start))
		}
		return nil
	})
}

const nobody = 65534

func (r *run) postgresCommand(name string, args ...string) *exec.Cmd {
	// Debian keeps the server's programs off the path.
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		name = found[len(found)-1]
	}
	cmd := r.command(name, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return cmd
}

func postgres(r *run) {
	data := r.path(fmt.Sprint("postgres", r.port))
	must(r.t, errors.Join(os.Mkdir(data, 0o700), os.Chown(data, nobody, nobody), os.Chown(r.secret, nobody, nobody)))
	r.mustRun(r.Server, r.postgresCommand("initdb", "--no-sync", "-U", "matrix", data))
	r.daemon(r.postgresCommand("postgres", "-D", data, "-h", lab.ServerIP, "-p", fmt.Sprint(r.port), "-k", "", "-F", "-l",
		"--ssl_cert_file="+r.certificate, "--ssl_key_file="+r.secret, "--hba_file="+r.write("hba.conf", "host all all samenet trust\n")))
	r.await("PostgreSQL", func() bool {
		return runIn(r.Server, r.command("pg_isready", "-h", lab.ServerIP, "-p", fmt.Sprint(r.port), "-U", "matrix")) == nil
	})
}

func pgbench(sslMode, protocol string) func(*run) {
	return func(r *run) {
		name := fmt.Sprint("pgbench", r.port)
		script := func(work time.Duration, weight int) string {
			return fmt.Sprint(r.write(name+work.String()+".sql", "select pg_sleep(%g);\n", work.Seconds()), "@", weight)
		}
		// A thread for each client, as one connects only while its others wait.
		r.check(runIn(r.Client, r.command("pgbench", "-n", "-M", protocol, "-c", fmt.Sprint(r.clients), "-j", fmt.Sprint(r.clients), "-t", fmt.Sprint(r.requests),
			"--random-seed", "1", "-f", script(usualWork, slowEvery-1), "-f", script(slowWork, 1), "-l", "--log-prefix", name+"-log",
			fmt.Sprintf("postgres://matrix@%s/postgres?sslmode=%s", r.address(), sslMode))))
		logs, _ := filepath.Glob(r.path(name + "-log*"))
		for _, log := range logs {
			text, err := os.ReadFile(log)
			r.check(err)
			for line := range strings.Lines(string(text)) {
				var ignored, micros, endSeconds, endMicros int64
				_, err := fmt.Sscanf(line, "%d %d %d %d %d %d", &ignored, &ignored, &micros, &ignored, &endSeconds, &endMicros)
				r.check(err)
				r.record(time.Unix(endSeconds, 1000*(endMicros-micros)), time.Duration(micros)*time.Microsecond)
			}
		}
	}
}
