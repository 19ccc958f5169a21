# Every parameter of the entrance system, with its default. Copy this file, keep what you change, and pass it
# as params:=FILE to the launch file or as --config FILE to a command. `make parameters` writes it.
/**:
  ros__parameters:
    format_version: 1
    # sim, camera, topics, an rtsp:// address or a recording's path. Empty: the configured camera or
    # driver, or else sim.
    source: ""
    # The hive's name, which its folder of results gets. Empty: the namespace.
    name: ""
    # A file, or a folder with left.yaml and right.yaml. Empty: the input's own.
    calibration: ""

    input:
      # The right eye's video or folder, where that is a recording of its own.
      right: ""
      # Each image holds both eyes.
      side_by_side: false
      # The right eye comes first.
      swap_eyes: false
      # Replaces a recording's own times; 0 keeps them. [Hz; 0 to 100000]
      fps: 0.0
      # The image topic, where a bag or the running drivers offer several cameras.
      topic: ""
      # The unit of a calibration that is not in metres, such as cm.
      calibration_unit: ""
      # The step of 16-bit depth that is not in mm, such as 0.1mm.
      depth_unit: ""
      # By how much the stamps of one pair may differ. [s; 0 to 1]
      pair_tolerance: 0.01

    driver:
      # A driver's usual topics: realsense, realsense_depth, oak, oak_2_10, oak_depth, zed, zed_4,
      # zed_depth, stereo_image_proc, stereo_pair.
      preset: ""
      # The left or only image. This and the next five replace the preset's.
      left: ""
      # The right image.
      right: ""
      # Depth in the view of the left image, in place of a right image.
      depth: ""
      # A DisparityImage, in place of a right image.
      disparity: ""
      # The left CameraInfo; by default camera_info beside the image.
      left_info: ""
      # The right CameraInfo; by default camera_info beside the image.
      right_info: ""
      # The launch file starts the preset's driver too, and keeps it running.
      start: false
      # The parameter file for that driver. Empty: the one in config/drivers.
      parameters: ""
      # The camera's model, which only ZED's driver must be told, such as zedm.
      model: ""

    playback:
      # Times real time; 0 is as fast as the nodes go. [0 to 1000]
      rate: 1.0
      # Stop after this much; 0 plays all there is. [s; at least 0]
      duration: 0.0
      # Start again at the end.
      loop: false
      # Stamp frames with the clock and wait for no node, so that frames are dropped under overload.
      as_camera: false
      # How many of segmentation and tracker to wait for. The launch file sets 2. [0 to 2]
      stages: 0
      # The simulated hive's weather and traffic. [calm, harsh, clean]
      scene: "calm"

    display:
      # The most updates a second. [Hz; 0.1 to 100]
      rate: 10.0
      # The time in which a bee's trail fades. [s; 0.1 to 10]
      trail: 1.5

    watchdog:
      # How long a node may hang, or frames go unstored, before the restart; 0 turns the watchdog
      # off. [s; 0 to 3600]
      timeout: 15.0

    web:
      # The address to listen at. Any other needs a token; 0.0.0.0 is all of this computer's.
      host: "127.0.0.1"
      # The port to listen at; 0 takes any that is free. [0 to 65535]
      port: 8080
      # How many may watch the live picture at once. [1 to 16]
      viewers: 4

    clips:
      # Clips at random times, in 12 hours of daylight. 0: none. [0 to 1e+06]
      per_day: 12.0
      # Keep a clip when a hornet is seen, at most one in ten minutes.
      at_alerts: true
      # Of each clip. [s; 2 to 60]
      length: 10.0
      # Delete the oldest clips while they take more. [MB; at least 1]
      megabytes: 500.0

    device:
      # The camera: /dev/video0 or its lasting name under /dev/v4l/by-id, an rtsp:// address, or
      # rpicam.
      path: ""
      # The right eye, if that is a USB device of its own.
      right_path: ""
      # Each image holds both eyes. With a stereo calibration and one device this goes without
      # saying.
      side_by_side: false
      # The right eye comes first.
      swap_eyes: false
      # Width of the whole image; 0 takes the calibration's. [px; 0 to 16384]
      width: 0
      # Height of the image; 0 takes the calibration's. [px; 0 to 16384]
      height: 0
      # The frame rate to ask for. [Hz; 1 to 1000]
      rate: 60.0
      # Of a USB camera. USB 2 carries a stereo pair at full rate only as MJPG. [MJPG, YUYV, GREY]
      pixel_format: "MJPG"
      # A short exposure keeps flying bees sharp; 0 makes it automatic. [s; 0 to 1]
      exposure: 0.0
      # Between attempts to open a lost camera. [s; 0 to 60]
      retry_interval: 1.0

    matcher:
      # sparse matches the still scene rarely and what stands out from it in every frame; sgbm and
      # bm are OpenCV's dense matchers. [sparse, sgbm, bm]
      method: "sparse"
      # The nearest distance at which depth is sought. [m; 0.01 to 10]
      nearest: 0.12
      # The time in which sparse matches the whole still scene once more. [s; 0.5 to 3600]
      scenery_time: 20.0

    segmentation:
      # learnt finds bees with a neural network. hybrid finds what is dark or off the board, and
      # needs less computing. paper is the method of Chiron et al., which finds flying bees only,
      # and depth_only its half without intensity. [learnt, hybrid, paper, depth_only]
      method: "learnt"
      # A model from `bee-tracking train`, for learnt. Empty: the one in the package.
      model: ""
      # The same from `train --network verifier`. Empty: the package's, or none beside `model`.
      verifier_model: ""
      # The same from `train --network pollen`.
      pollen_model: ""
      # The same from `train --network hornet`.
      hornet_model: ""
      # A picture of the view that is black where bees are not to be sought.
      mask: ""
      # The time in which the backgrounds are learnt. [s; 0.1 to 600]
      learn_time: 2.0
      # The time in which the intensity background follows a change. [s; 0.1 to 3600]
      adapt_time: 2.0
      # The time after which a bee that does not move fades into the background. [s; 1 to 3600]
      still_time: 60.0
      # Anything this far above the still scene is a target, however faint. [m; 0.001 to 0.5]
      clearance: 0.01
      # A worker's length. In stereo it sets the size that is sought, and the scale of tracks and
      # counts. [m; 0.002 to 0.1]
      body_length: 0.013
      # A bee's length on the board in the image; 0 finds it from the data. [px; 0 to 2000]
      body_pixels: 0.0
      # Below this mean brightness, of 255, it is night and nothing is sought. [0 to 200]
      dark_level: 12.0

    tracker:
      # adaptive: learns the bees and the scene, and decides after a short lag. paper: Chiron's
      # global nearest neighbour. mht: multiple hypotheses with the same model. [adaptive, paper,
      # mht]
      method: "adaptive"
      # A bee's length in a 2D image; 0 finds it from the data. [px; at least 0]
      bee_length: 0.0
      # How long `adaptive` waits for later frames before it decides. [s; 0 to 5]
      decision_lag: 0.3
      # The longest time without a detection that `adaptive` bridges. [s; 0.01 to 10]
      longest_gap: 0.7

      paper:
        # Typical change of speed along one axis. [body lengths/s^2; at least 0.001]
        acceleration: 500.0
        # Typical speed of a new bee along one axis. [body lengths/s; at least 0.001]
        speed: 50.0
        # Error of a detection's centre. [body lengths; at least 0.0001]
        position_noise: 0.06
        # Error of a detection's disparity. [px; at least 0.001]
        disparity_noise: 0.5
        # Largest Mahalanobis distance of an association. [1 to 10]
        gate: 4.0
        # False detections in a square of one body length (dC). [1/s; at least 1e-09]
        false_alarm_density: 0.5
        # New bees in a square of one body length (dN). [1/s; at least 1e-09]
        new_track_density: 0.03
        # Use detections without depth, by the paper's Algorithm 1.
        reprojection: true
        # How long a track may go on with a predicted depth. [s; 0 to 10]
        longest_without_depth: 0.5
        # How many hypotheses `mht` keeps (H). [1 to 1000]
        hypotheses: 10
        # How long `mht` defers a decision (P). [s; 0 to 2]
        pruning_depth: 0.1

    counting:
      # Left, top, right and bottom of the part of the left image that counts as inside the hive.
      # Empty: learn it from where tracks begin and end. [px]
      entrance: ""
      # Further entrances, each as one text: left,top,right,bottom, or a polygon's corners as
      # x,y,x,y,x,y. All are counted together. [px]
      entrances: ""

    storage:
      # Each hive gets a folder of its name in here.
      folder: "runs"
      # Start new files at each multiple of this time. [s; at least 1]
      rotate: 3600.0
      # Store the raw detections too, so that they can be tracked again.
      detections: true
      # Delete all but the current day and this many earlier days with data. 0: keep all. [at least
      # 0]
      keep_days: 0
      # Delete the oldest files while a hive's folder holds more. 0: keep all. [GB; at least 0]
      keep_gigabytes: 0.0
