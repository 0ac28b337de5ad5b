# A Debian VM with xdpquant built and installed: see docs/install.md.
Vagrant.configure("2") do |config|
  config.vm.box = ENV.fetch("XDPQUANT_BOX", "debian/bookworm64")
  config.vm.box_url = ENV["XDPQUANT_BOX_URL"] if ENV["XDPQUANT_BOX_URL"]
  config.vm.hostname = "xdpquant"

  # rsync needs neither guest additions nor an NFS server.
  config.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: ["/dist/", "/xdpquant"]

  %w[virtualbox libvirt].each do |name|
    config.vm.provider name do |machine|
      machine.memory = 4096
      machine.cpus = 2
    end
  end

  # As the login user, who then has the Go modules and owns dist/.
  config.vm.provision "shell", inline: "/vagrant/scripts/provision", privileged: false
end
