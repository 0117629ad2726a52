AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Vardar, the portal for North Macedonia's wholesale electricity markets

Parameters:
  DomainName:
    Type: String
    Description: The portal's host name. Its mail comes from this domain too.
    AllowedPattern: '[a-z0-9.-]+\.[a-z]+'
  HostedZoneId:
    Type: AWS::Route53::HostedZone::Id
    Description: The public zone that holds DomainName.
  AlarmEmail:
    Type: String
    Description: Who is told of alarms.
    AllowedPattern: '.+@.+'
  GridImage:
    Type: String
    Description: The image of functions/grid.Dockerfile, in this account's and region's ECR.
  DatabaseClass:
    Type: String
    Default: db.r6g.large
  DatabaseVersion:
    Type: String
    Default: "15.17"
  WarmAtGates:
    Type: Number
    Default: 20
    MinValue: 1
    Description: Web instances kept ready around the daily gates.
  WarmOtherwise:
    Type: Number
    Default: 2
    MinValue: 1
  SecretKeyArn:
    Type: String
    Default: ""
    Description: A secret that holds the key of an installation that is moved here. Empty makes one.
  MigrateOnDeploy:
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
    Description: Only to move an installation here, false leaves the database empty for its backup.
  RatesUrl:
    Type: String
    Default: ""
    Description: The National Bank's rate service. It needs the NAT gateway, which is then made.
  OidcIssuer:
    Type: String
    Default: ""
    Description: An OpenID Connect provider. It needs the NAT gateway, which is then made.
  OidcClientId:
    Type: String
    Default: ""
  OidcSecretArn:
    Type: String
    Default: ""
    Description: A secret that holds the provider's client secret.

Rules:
  OidcIsComplete:
    RuleCondition: !Not [!Equals [!Ref OidcIssuer, ""]]
    Assertions:
      - Assert: !And
          - !Not [!Equals [!Ref OidcClientId, ""]]
          - !Not [!Equals [!Ref OidcSecretArn, ""]]
        AssertDescription: OidcIssuer also needs OidcClientId and OidcSecretArn.

Conditions:
  MakesKey: !Equals [!Ref SecretKeyArn, ""]
  HasOidc: !Not [!Equals [!Ref OidcIssuer, ""]]
  NeedsInternet: !Or [!Condition HasOidc, !Not [!Equals [!Ref RatesUrl, ""]]]

Globals:
  Function:
    Architectures: [x86_64]
    # Secrets are put in at deployment and encrypted with this key, so no cold start waits for one.
    KmsKeyArn: !GetAtt Key.Arn
    LoggingConfig:
      LogGroup: !Ref FunctionLogs
      # Lambda's own start and report lines would date an anonymous report. Only JSON is filtered.
      LogFormat: JSON
      SystemLogLevel: WARN
      ApplicationLogLevel: INFO
    VpcConfig:
      SecurityGroupIds: [!Ref FunctionGroup]
      SubnetIds: [!Ref PrivateA, !Ref PrivateB]
    Environment:
      Variables:
        VARDAR_URL: !Sub https://${DomainName}
        VARDAR_BUCKET: !Ref Files
        VARDAR_MAIL: ses
        VARDAR_MAIL_FROM: !Sub Vardar <portal@${DomainName}>
        VARDAR_RATES_URL: !Ref RatesUrl
        VARDAR_SECRET_KEY: !If
          - MakesKey
          - !Sub "{{resolve:secretsmanager:${SecretKey}}}"
          - !Sub "{{resolve:secretsmanager:${SecretKeyArn}}}"
        VARDAR_DATABASE_URL: !Sub postgresql://portal@${Proxy.Endpoint}/vardar
        PGPASSWORD: !Sub "{{resolve:secretsmanager:${PortalLogin}:SecretString:password}}"
        PGCONNECT_TIMEOUT: "10"
        PGSSLMODE: verify-full
        PGSSLROOTCERT: /var/task/certifi/cacert.pem

Resources:
  # Keys and secrets. Whatever holds or opens data outlives the stack.

  Key:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: Vardar's database, files, backups and function settings
      EnableKeyRotation: true

  SecretKey:
    Type: AWS::SecretsManager::Secret
    Condition: MakesKey
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: VARDAR_SECRET_KEY, from which the keys of receipts and proofs are derived
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  OwnerLogin:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: The owner of Vardar's tables, for migrations
      GenerateSecretString:
        SecretStringTemplate: '{"username": "vardar"}'
        GenerateStringKey: password
        PasswordLength: 40
        ExcludePunctuation: true

  PortalLogin:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      Description: The database user that changes rows, but no table or trigger
      GenerateSecretString:
        SecretStringTemplate: '{"username": "portal"}'
        GenerateStringKey: password
        PasswordLength: 40
        ExcludePunctuation: true

  # Network. Lambda itself delivers logs and dead letters, so these need no endpoint.

  Network:
    Type: AWS::EC2::VPC
    Properties:
      CidrBlock: 10.40.0.0/16
      EnableDnsHostnames: true
      EnableDnsSupport: true

  PrivateA:
    Type: AWS::EC2::Subnet
    Properties:
      VpcId: !Ref Network
      CidrBlock: 10.40.0.0/22
      AvailabilityZone: !Select [0, !GetAZs ""]

  PrivateB:
    Type: AWS::EC2::Subnet
    Properties:
      VpcId: !Ref Network
      CidrBlock: 10.40.4.0/22
      AvailabilityZone: !Select [1, !GetAZs ""]

  PrivateRoutes:
    Type: AWS::EC2::RouteTable
    Properties:
      VpcId: !Ref Network

  PrivateRoutesA:
    Type: AWS::EC2::SubnetRouteTableAssociation
    Properties: {RouteTableId: !Ref PrivateRoutes, SubnetId: !Ref PrivateA}

  PrivateRoutesB:
    Type: AWS::EC2::SubnetRouteTableAssociation
    Properties: {RouteTableId: !Ref PrivateRoutes, SubnetId: !Ref PrivateB}

  FunctionGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The functions
      VpcId: !Ref Network
      SecurityGroupEgress:
        - {IpProtocol: tcp, FromPort: 443, ToPort: 443, CidrIp: 0.0.0.0/0}
        - {IpProtocol: tcp, FromPort: 5432, ToPort: 5432, CidrIp: !GetAtt Network.CidrBlock}

  ProxyGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The database proxy
      VpcId: !Ref Network
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 5432, ToPort: 5432, SourceSecurityGroupId: !Ref FunctionGroup}

  DatabaseGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The database
      VpcId: !Ref Network
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 5432, ToPort: 5432, SourceSecurityGroupId: !Ref ProxyGroup}

  EndpointGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The mail endpoint
      VpcId: !Ref Network
      SecurityGroupIngress:
        - {IpProtocol: tcp, FromPort: 443, ToPort: 443, SourceSecurityGroupId: !Ref FunctionGroup}

  FilesEndpoint:
    Type: AWS::EC2::VPCEndpoint
    Properties:
      VpcId: !Ref Network
      VpcEndpointType: Gateway
      ServiceName: !Sub com.amazonaws.${AWS::Region}.s3
      RouteTableIds: [!Ref PrivateRoutes]

  MailEndpoint:
    Type: AWS::EC2::VPCEndpoint
    Properties:
      VpcId: !Ref Network
      VpcEndpointType: Interface
      ServiceName: !Sub com.amazonaws.${AWS::Region}.email # the API; email-smtp is another
      PrivateDnsEnabled: true
      SecurityGroupIds: [!Ref EndpointGroup]
      SubnetIds: [!Ref PrivateA, !Ref PrivateB]

  LambdaEndpoint: # by which the web function wakes the scheduler for urgent mail
    Type: AWS::EC2::VPCEndpoint
    Properties:
      VpcId: !Ref Network
      VpcEndpointType: Interface
      ServiceName: !Sub com.amazonaws.${AWS::Region}.lambda
      PrivateDnsEnabled: true
      SecurityGroupIds: [!Ref EndpointGroup]
      SubnetIds: [!Ref PrivateA, !Ref PrivateB]

  # The way out, only for the National Bank and an identity provider.

  InternetGateway:
    Type: AWS::EC2::InternetGateway
    Condition: NeedsInternet

  InternetAttachment:
    Type: AWS::EC2::VPCGatewayAttachment
    Condition: NeedsInternet
    Properties: {VpcId: !Ref Network, InternetGatewayId: !Ref InternetGateway}

  Public:
    Type: AWS::EC2::Subnet
    Condition: NeedsInternet
    Properties:
      VpcId: !Ref Network
      CidrBlock: 10.40.8.0/28
      AvailabilityZone: !Select [0, !GetAZs ""]

  PublicRoutes:
    Type: AWS::EC2::RouteTable
    Condition: NeedsInternet
    Properties:
      VpcId: !Ref Network

  PublicRoutesAssociation:
    Type: AWS::EC2::SubnetRouteTableAssociation
    Condition: NeedsInternet
    Properties: {RouteTableId: !Ref PublicRoutes, SubnetId: !Ref Public}

  PublicWayOut:
    Type: AWS::EC2::Route
    Condition: NeedsInternet
    DependsOn: InternetAttachment
    Properties:
      RouteTableId: !Ref PublicRoutes
      DestinationCidrBlock: 0.0.0.0/0
      GatewayId: !Ref InternetGateway

  NatAddress:
    Type: AWS::EC2::EIP
    Condition: NeedsInternet
    DependsOn: InternetAttachment
    Properties:
      Domain: vpc

  Nat:
    Type: AWS::EC2::NatGateway
    Condition: NeedsInternet
    Properties: {AllocationId: !GetAtt NatAddress.AllocationId, SubnetId: !Ref Public}

  PrivateWayOut:
    Type: AWS::EC2::Route
    Condition: NeedsInternet
    Properties:
      RouteTableId: !Ref PrivateRoutes
      DestinationCidrBlock: 0.0.0.0/0
      NatGatewayId: !Ref Nat

  # Database

  DatabaseSubnets:
    Type: AWS::RDS::DBSubnetGroup
    Properties:
      DBSubnetGroupDescription: Vardar
      SubnetIds: [!Ref PrivateA, !Ref PrivateB]

  Database:
    Type: AWS::RDS::DBCluster
    DeletionPolicy: Snapshot
    UpdateReplacePolicy: Snapshot
    Properties:
      Engine: aurora-postgresql
      EngineVersion: !Ref DatabaseVersion
      Port: 5432
      DatabaseName: vardar
      MasterUsername: vardar
      MasterUserPassword: !Sub "{{resolve:secretsmanager:${OwnerLogin}:SecretString:password}}"
      DBSubnetGroupName: !Ref DatabaseSubnets
      VpcSecurityGroupIds: [!Ref DatabaseGroup]
      StorageEncrypted: true
      KmsKeyId: !GetAtt Key.Arn
      DeletionProtection: true
      BackupRetentionPeriod: 35
      # In UTC, and far from the daily gates in summer and winter.
      PreferredBackupWindow: 01:00-01:30
      PreferredMaintenanceWindow: sun:02:00-sun:02:30

  DatabaseA:
    Type: AWS::RDS::DBInstance
    DeletionPolicy: Delete # the data is the cluster's
    UpdateReplacePolicy: Delete
    Properties:
      Engine: aurora-postgresql
      DBClusterIdentifier: !Ref Database
      DBInstanceClass: !Ref DatabaseClass
      AvailabilityZone: !GetAtt PrivateA.AvailabilityZone
      PreferredMaintenanceWindow: sun:02:30-sun:03:00
      PubliclyAccessible: false

  DatabaseB:
    Type: AWS::RDS::DBInstance
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    DependsOn: DatabaseA
    Properties:
      Engine: aurora-postgresql
      DBClusterIdentifier: !Ref Database
      DBInstanceClass: !Ref DatabaseClass
      AvailabilityZone: !GetAtt PrivateB.AvailabilityZone
      PreferredMaintenanceWindow: sun:03:00-sun:03:30
      PubliclyAccessible: false

  ProxyRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: rds.amazonaws.com}}
      Policies:
        - PolicyName: logins
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: [!Ref OwnerLogin, !Ref PortalLogin]

  Proxy:
    Type: AWS::RDS::DBProxy
    Properties:
      DBProxyName: !Ref AWS::StackName
      EngineFamily: POSTGRESQL
      RequireTLS: true
      RoleArn: !GetAtt ProxyRole.Arn
      VpcSecurityGroupIds: [!Ref ProxyGroup]
      VpcSubnetIds: [!Ref PrivateA, !Ref PrivateB]
      Auth:
        - AuthScheme: SECRETS
          SecretArn: !Ref OwnerLogin
          IAMAuth: DISABLED
          ClientPasswordAuthType: POSTGRES_SCRAM_SHA_256
        - AuthScheme: SECRETS
          SecretArn: !Ref PortalLogin
          IAMAuth: DISABLED
          ClientPasswordAuthType: POSTGRES_SCRAM_SHA_256

  ProxyTarget:
    Type: AWS::RDS::DBProxyTargetGroup
    DependsOn: DatabaseB
    Properties:
      DBProxyName: !Ref Proxy
      TargetGroupName: default
      DBClusterIdentifiers: [!Ref Database]
      ConnectionPoolConfigurationInfo:
        MaxConnectionsPercent: 90
        ConnectionBorrowTimeout: 10
        InitQuery: SET lock_timeout = 10000 # or the portal would set it, and pin its session

  # Files and backups

  Files:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - BucketKeyEnabled: true
            ServerSideEncryptionByDefault: {SSEAlgorithm: "aws:kms", KMSMasterKeyID: !GetAtt Key.Arn}
      VersioningConfiguration:
        Status: Enabled
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      CorsConfiguration:
        CorsRules:
          - AllowedMethods: [POST]
            AllowedOrigins: [!Sub "https://${DomainName}"]
            AllowedHeaders: ["*"]
      LifecycleConfiguration:
        Rules:
          - Prefix: downloads/
            Status: Enabled
            ExpirationInDays: 1
            NoncurrentVersionExpiration: {NoncurrentDays: 1}
          - Prefix: incoming/
            Status: Enabled
            ExpirationInDays: 2
            NoncurrentVersionExpiration: {NoncurrentDays: 1}

  FilesPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Files
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Files.Arn, !Sub "${Files.Arn}/*"]
            Condition:
              Bool: {"aws:SecureTransport": "false"}

  Vault:
    Type: AWS::Backup::BackupVault
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BackupVaultName: !Ref AWS::StackName
      EncryptionKeyArn: !GetAtt Key.Arn

  BackupPlan:
    Type: AWS::Backup::BackupPlan
    Properties:
      BackupPlan:
        BackupPlanName: !Ref AWS::StackName
        BackupPlanRule:
          - RuleName: daily
            TargetBackupVault: !Ref Vault
            ScheduleExpression: cron(0 7 * * ? *) # clear of the database's own windows
            ScheduleExpressionTimezone: Europe/Skopje
            Lifecycle: {DeleteAfterDays: 90}

  BackupRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: "sts:AssumeRole", Principal: {Service: backup.amazonaws.com}}
      ManagedPolicyArns:
        - !Sub arn:${AWS::Partition}:iam::aws:policy/service-role/AWSBackupServiceRolePolicyForBackup
        - !Sub arn:${AWS::Partition}:iam::aws:policy/AWSBackupServiceRolePolicyForS3Backup

  BackupSelection:
    Type: AWS::Backup::BackupSelection
    Properties:
      BackupPlanId: !Ref BackupPlan
      BackupSelection:
        SelectionName: all
        IamRoleArn: !GetAtt BackupRole.Arn
        Resources: [!GetAtt Database.DBClusterArn, !GetAtt Files.Arn]

  # Mail

  MailIdentity:
    Type: AWS::SES::EmailIdentity
    Properties:
      EmailIdentity: !Ref DomainName
      ConfigurationSetAttributes: {ConfigurationSetName: !Ref MailSettings}

  MailSettings:
    Type: AWS::SES::ConfigurationSet

  MailEvents:
    Type: AWS::SES::ConfigurationSetEventDestination
    DependsOn: ReturnedMailPolicy # SES tries the topic at once
    Properties:
      ConfigurationSetName: !Ref MailSettings
      EventDestination:
        Enabled: true
        MatchingEventTypes: [bounce, complaint, reject]
        SnsDestination: {TopicARN: !Ref ReturnedMail}

  ReturnedMail: # subscribe nothing else: its events name the recipients of confidential mail
    Type: AWS::SNS::Topic

  ReturnedMailPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref ReturnedMail]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ses.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref ReturnedMail
            Condition:
              StringEquals:
                AWS:SourceAccount: !Ref AWS::AccountId
                AWS:SourceArn: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${MailSettings}

  MailRecords:
    Type: AWS::Route53::RecordSetGroup
    Properties:
      HostedZoneId: !Ref HostedZoneId
      RecordSets:
        - Name: !GetAtt MailIdentity.DkimDNSTokenName1
          Type: CNAME
          TTL: "3600"
          ResourceRecords: [!GetAtt MailIdentity.DkimDNSTokenValue1]
        - Name: !GetAtt MailIdentity.DkimDNSTokenName2
          Type: CNAME
          TTL: "3600"
          ResourceRecords: [!GetAtt MailIdentity.DkimDNSTokenValue2]
        - Name: !GetAtt MailIdentity.DkimDNSTokenName3
          Type: CNAME
          TTL: "3600"
          ResourceRecords: [!GetAtt MailIdentity.DkimDNSTokenValue3]

  # What functions share of their permissions

  UseBucket:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket # or a missing file is "access denied"
            Resource: !GetAtt Files.Arn
          - Effect: Allow
            Action: [kms:Decrypt, kms:GenerateDataKey]
            Resource: !GetAtt Key.Arn
            Condition:
              StringEquals: {"kms:ViaService": !Sub "s3.${AWS::Region}.amazonaws.com"}

  SendMail:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [ses:SendEmail, ses:SendRawEmail]
            Resource:
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${MailSettings}
            Condition:
              StringEquals: {"ses:FromAddress": !Sub "portal@${DomainName}"}

  # Functions. Their schedules are rates: a cron schedule skips the hour that autumn repeats.

  Web:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      Runtime: python3.13
      CodeUri: ../dist/bundle.zip
      Handler: functions.web.handler
      MemorySize: 1769 # one whole processor
      Timeout: 29 # the HTTP API waits 30 seconds
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      Environment:
        Variables:
          VARDAR_MAIL_FUNCTION: !Ref Scheduler
          VARDAR_JOB_FUNCTION: !Ref LongWork
          VARDAR_STATIC_URL: !Sub https://${Static.DomainName}
          VARDAR_OIDC_ISSUER: !Ref OidcIssuer
          VARDAR_OIDC_CLIENT_ID: !Ref OidcClientId
          VARDAR_OIDC_CLIENT_SECRET: !If
            - HasOidc
            - !Sub "{{resolve:secretsmanager:${OidcSecretArn}}}"
            - ""
      Policies:
        - !Ref UseBucket
        - !Ref SendMail
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Files.Arn}/*
            - Effect: Allow
              Action: lambda:InvokeFunction
              Resource: [!GetAtt Scheduler.Arn, !GetAtt LongWork.Arn]
            - Effect: Deny
              Action: s3:PutObject
              Resource: [!Sub "${Files.Arn}/seals/*", !Sub "${Files.Arn}/outgoing/*"]
      Events:
        Requests:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            PayloadFormatVersion: "2.0"

  # Its requests are the portal's signs of life. They come from outside, as a participant's do.
  Pulse:
    Type: AWS::Route53::HealthCheck
    Properties:
      HealthCheckConfig:
        Type: HTTPS
        FullyQualifiedDomainName: !Ref DomainName
        ResourcePath: /healthz
        EnableSNI: true
        RequestInterval: 30
        Regions: [eu-west-1, us-east-1, us-west-2]

  Warmth:
    Type: AWS::ApplicationAutoScaling::ScalableTarget
    DependsOn: WebAliaslive # the name that SAM gives the alias
    Properties:
      ServiceNamespace: lambda
      ScalableDimension: lambda:function:ProvisionedConcurrency
      ResourceId: !Sub function:${Web}:live
      MinCapacity: !Ref WarmOtherwise
      MaxCapacity: !Ref WarmOtherwise
      ScheduledActions:
        - ScheduledActionName: before-the-morning-gates
          Schedule: cron(30 8 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmAtGates, MaxCapacity: !Ref WarmAtGates}
        - ScheduledActionName: after-the-afternoon-gates
          Schedule: cron(15 14 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmOtherwise, MaxCapacity: !Ref WarmOtherwise}
        - ScheduledActionName: before-the-balancing-gate
          Schedule: cron(30 15 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmAtGates, MaxCapacity: !Ref WarmAtGates}
        - ScheduledActionName: after-the-balancing-gate
          Schedule: cron(15 16 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmOtherwise, MaxCapacity: !Ref WarmOtherwise}
        - ScheduledActionName: before-the-evening-gate
          Schedule: cron(30 21 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmAtGates, MaxCapacity: !Ref WarmAtGates}
        - ScheduledActionName: after-the-evening-gate
          Schedule: cron(15 22 * * ? *)
          Timezone: Europe/Skopje
          ScalableTargetAction: {MinCapacity: !Ref WarmOtherwise, MaxCapacity: !Ref WarmOtherwise}

  Scheduler:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      Runtime: python3.13
      CodeUri: ../dist/bundle.zip
      Handler: functions.scheduler.handler
      MemorySize: 2048
      Timeout: 300
      ReservedConcurrentExecutions: 20 # five rounds can overlap, beside calls for urgent mail
      Policies:
        - !Ref UseBucket
        - !Ref SendMail
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Files.Arn}/*
            - Effect: Allow
              Action: s3:DeleteObject
              Resource: [!Sub "${Files.Arn}/incoming/*", !Sub "${Files.Arn}/downloads/*"]
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetters.Arn}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60} # the next round is near
      Events:
        EachMinute:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-scheduler
            ScheduleExpression: rate(1 minute)
            ScheduleExpressionTimezone: Europe/Skopje
            RetryPolicy: {MaximumRetryAttempts: 2, MaximumEventAgeInSeconds: 60}
            DeadLetterConfig: {Arn: !GetAtt DeadLetters.Arn}

  Grid:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      PackageType: Image
      ImageUri: !Ref GridImage
      ImageConfig:
        Command: [functions.grid.handler]
      MemorySize: 3008
      Timeout: 900
      Environment:
        Variables:
          PGSSLROOTCERT: /etc/ssl/certs/ca-certificates.crt
      Policies:
        - !Ref UseBucket
        - Statement:
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub ${Files.Arn}/grid/*
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetters.Arn}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Events:
        EachMinute:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-grid
            ScheduleExpression: rate(1 minute)
            ScheduleExpressionTimezone: Europe/Skopje
            RetryPolicy: {MaximumRetryAttempts: 2, MaximumEventAgeInSeconds: 60}
            DeadLetterConfig: {Arn: !GetAtt DeadLetters.Arn}

  LongWork:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      Runtime: python3.13
      CodeUri: ../dist/bundle.zip
      Handler: functions.long_work.handler
      MemorySize: 3008
      Timeout: 900
      ReservedConcurrentExecutions: 4 # which bounds the load that jobs put on the database
      Policies:
        - !Ref UseBucket
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Files.Arn}/*
            - Effect: Deny
              Action: s3:PutObject
              Resource: [!Sub "${Files.Arn}/seals/*", !Sub "${Files.Arn}/outgoing/*"]
      # No dead letters: a call is dropped while all four are at work, and a crash shows in its job.
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Events:
        EachMinute:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-long-work
            ScheduleExpression: rate(1 minute)
            ScheduleExpressionTimezone: Europe/Skopje
            RetryPolicy: {MaximumRetryAttempts: 2, MaximumEventAgeInSeconds: 60}

  Bounces:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      Runtime: python3.13
      CodeUri: ../dist/bundle.zip
      Handler: functions.bounces.handler
      MemorySize: 1024
      Timeout: 60
      ReservedConcurrentExecutions: 2 # further events queue
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetters.Arn}
      Events:
        Returned:
          Type: SNS
          Properties:
            Topic: !Ref ReturnedMail

  # Each new bundle gives a new version, and so an update of this. All other functions wait for it.
  Migration:
    Type: Custom::Migration
    DependsOn: [ProxyTarget, FilesEndpoint, PrivateRoutesA, PrivateRoutesB] # it answers by S3
    Properties:
      ServiceToken: !GetAtt Migrate.Arn
      ServiceTimeout: 1800
      Code: !Ref Migrate.Version
      Wanted: !Ref MigrateOnDeploy

  Migrate:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub ${AWS::StackName}-migrate
      Runtime: python3.13
      CodeUri: ../dist/bundle.zip
      Handler: functions.migrate.handler
      AutoPublishAlias: deployed
      MemorySize: 2048
      Timeout: 900
      Environment:
        Variables:
          VARDAR_DATABASE_URL: !Sub postgresql://vardar@${Proxy.Endpoint}/vardar
          PGPASSWORD: !Sub "{{resolve:secretsmanager:${OwnerLogin}:SecretString:password}}"
          VARDAR_GRANT_USER: portal
          VARDAR_GRANT_PASSWORD: !Sub "{{resolve:secretsmanager:${PortalLogin}:SecretString:password}}"
      Policies:
        - !Ref UseBucket
        - !Ref SendMail
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Files.Arn}/seals/*

  DeadLetters:
    Type: AWS::SQS::Queue
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true

  # The portal's address. No CDN stands before bids, so the gateway sees each caller's own address.

  Certificate:
    Type: AWS::CertificateManager::Certificate
    Properties:
      DomainName: !Ref DomainName
      ValidationMethod: DNS
      DomainValidationOptions:
        - {DomainName: !Ref DomainName, HostedZoneId: !Ref HostedZoneId}

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DisableExecuteApiEndpoint: true
      Domain:
        DomainName: !Ref DomainName
        CertificateArn: !Ref Certificate
        EndpointConfiguration: REGIONAL
        SecurityPolicy: TLS_1_2
        Route53:
          HostedZoneId: !Ref HostedZoneId
      # No access log: a line that the portal's own log lacks would date an anonymous report.

  Static:
    Type: AWS::CloudFront::Distribution
    Properties:
      DistributionConfig:
        Comment: Vardar's styles and scripts
        Enabled: true
        HttpVersion: http2and3
        PriceClass: PriceClass_100
        Origins:
          - Id: portal
            DomainName: !Ref DomainName
            OriginPath: /static
            CustomOriginConfig: {OriginProtocolPolicy: https-only, OriginSSLProtocols: [TLSv1.2]}
        DefaultCacheBehavior:
          TargetOriginId: portal
          ViewerProtocolPolicy: https-only
          Compress: true
          CachePolicyId: !Ref StaticCaching

  StaticCaching:
    Type: AWS::CloudFront::CachePolicy
    Properties:
      CachePolicyConfig:
        Name: !Sub ${AWS::StackName}-${AWS::Region}-static
        MinTTL: 0
        DefaultTTL: 0
        MaxTTL: 31536000
        ParametersInCacheKeyAndForwardedToOrigin:
          EnableAcceptEncodingBrotli: true
          EnableAcceptEncodingGzip: true
          CookiesConfig: {CookieBehavior: none}
          HeadersConfig: {HeaderBehavior: none}
          QueryStringsConfig: {QueryStringBehavior: none}

  # Logs and alarms

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: 400

  ErrorLines:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLogs
      FilterPattern: '{ $.level = "ERROR" }'
      MetricTransformations:
        - {MetricNamespace: !Sub "Vardar/${AWS::StackName}", MetricName: Errors, MetricValue: "1"}

  RoundLines:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLogs
      FilterPattern: '{ $.message = "Round" }'
      MetricTransformations:
        - MetricNamespace: !Sub Vardar/${AWS::StackName}
          MetricName: OverdueSeconds
          MetricValue: $.overdue_seconds

  Alarms:
    Type: AWS::SNS::Topic
    Properties:
      Subscription:
        - {Protocol: email, Endpoint: !Ref AlarmEmail}

  ErrorAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request, job or mail has failed. The functions' log says where.
      AlarmActions: [!Ref Alarms]
      Namespace: !Sub Vardar/${AWS::StackName}
      MetricName: Errors
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  GatewayAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callers get server errors. The web function may be throttled or out of time.
      AlarmActions: [!Ref Alarms]
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  SilentSchedulerAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The scheduler has finished no round for five minutes.
      AlarmActions: [!Ref Alarms]
      Namespace: !Sub Vardar/${AWS::StackName}
      MetricName: OverdueSeconds
      Statistic: SampleCount
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching

  OverdueAuctionAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An auction is five minutes past its time. See the portal's Scheduler page.
      AlarmActions: [!Ref Alarms]
      Namespace: !Sub Vardar/${AWS::StackName}
      MetricName: OverdueSeconds
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300
      TreatMissingData: ignore

  DeadLetterAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A scheduled call or a bounce failed, crashed or ran out of time.
      AlarmActions: [!Ref Alarms]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

  BackupAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A backup has failed.
      AlarmActions: [!Ref Alarms]
      Namespace: AWS/Backup
      MetricName: NumberOfBackupJobsFailed
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching

Outputs:
  Url:
    Value: !Sub https://${DomainName}
  MigrateFunction:
    Value: !Ref Migrate
  Bucket:
    Description: Other systems collect documents from its folder outgoing/.
    Value: !Ref Files
